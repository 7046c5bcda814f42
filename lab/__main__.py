from failoverlab.cli.main import main

main()
