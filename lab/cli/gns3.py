"""`export gns3` and `gns3-image`."""

from pathlib import Path
from typing import Annotated

import typer

from failoverlab.cli import options
from failoverlab.cli.output import JsonFlag, note, out, print_json
from failoverlab.errors import InputError
from failoverlab.files import write_file

_QCOW2_MAGIC = b"QFI\xfb"


def export(
    topology: options.TopologyArgument = None,
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="For the file.")] = Path(),
    platform: options.PlatformName = "frr",
    ios_image: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A c7200 image on your server, in place of a template."),
    ] = None,
    inventory: options.Inventory = None,
    templates: options.Templates = None,
    settings: options.Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a portable GNS3 project, with the configs inside."""
    from failoverlab.backends.gns3.export import export_catalogue, portable_project
    from failoverlab.backends.gns3.inventory import Inventory
    from failoverlab.backends.gns3.plan import make_plan
    from failoverlab.topology.expand import expand
    from failoverlab.topology.load import load_topology

    network = expand(load_topology(topology, settings=settings or ()))
    plan = make_plan(network, *export_catalogue(Inventory.read(inventory), platform, ios_image))
    archive = portable_project(plan, plan.configs(platform, templates))
    path = folder / f"{network.name}.gns3project"
    write_file(path, archive.content)
    if archive.by_hand:
        note(
            f"GNS3 cannot hand a config to {', '.join(archive.by_hand)}. Enter theirs at the "
            "console: the routers' are in the project's configs folder."
        )
    if as_json:
        print_json({"project": str(path), "configure_by_hand": archive.by_hand})
        return
    out.print(f"Wrote {path}. In GNS3, choose File > Import portable project.", soft_wrap=True)
    if any(node.template.is_our_image for node in plan.nodes.values()):
        out.print("It needs the FRR image: failoverlab gns3-image --install")


def image(
    path: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The image. One that exists is kept.")
    ] = Path("failoverlab-frr.qcow2"),
    install: Annotated[
        bool, typer.Option("--install", help="Also add it to the GNS3 server, with a template.")
    ] = False,
    inventory: options.Inventory = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A Debian mirror. Default: Debian's own.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Build an FRR image for GNS3's qemu nodes from Debian's packages."""
    from failoverlab.backends.gns3.api import Server
    from failoverlab.backends.gns3.image import build_image
    from failoverlab.backends.gns3.inventory import Inventory
    from failoverlab.backends.gns3.templates import install_frr

    side = Inventory.read(inventory)
    server = Server(side.url, ca_file=side.ca_file) if install else None
    built = not path.exists()
    if built:
        build_image(path, mirror=mirror, progress=note)
    elif not _is_qcow2(path):
        raise InputError(f"{path}: it exists and is no qcow2 image. Give another file as --out.")
    added = install_frr(server, path, side.settings.compute or "local") if server else []
    if as_json:
        print_json({"image": str(path), "built": built, "installed": added})
        return
    out.print(
        f"Built {path}." if built else f"Kept {path}; delete it to build anew.", soft_wrap=True
    )
    if server:
        news = f"Added {' and '.join(added)} to" if added else "The image and template were on"
        out.print(f"{news} {server.url}.", soft_wrap=True)


def _is_qcow2(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_QCOW2_MAGIC)) == _QCOW2_MAGIC
