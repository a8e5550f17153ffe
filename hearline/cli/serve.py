"""`hearline serve`."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from hearline.cli.options import SecondPassUse
from hearline.transcode.methods import Concealment, Route, Suppression


def serve(
    host: Annotated[
        str | None, Option(help="The address to bind; 0.0.0.0 or :: for all.", show_default="127.0.0.1")
    ] = None,
    advertised_host: Annotated[
        str | None, Option(help="The address that clients must use, behind NAT or in a container.")
    ] = None,
    allow: Annotated[
        list[str] | None,
        Option(
            help="A network that may place calls; repeatable.", show_default="loopback and private networks"
        ),
    ] = None,
    sip_port: Annotated[int | None, Option(help="For UDP and TCP.", show_default="8060")] = None,
    mrcp_port: Annotated[int | None, Option(show_default="1544")] = None,
    rtsp_port: Annotated[int | None, Option(help="Turns MRCPv1 on.", show_default="off")] = None,
    http_port: Annotated[int | None, Option(show_default="8080")] = None,
    rtp_ports: Annotated[str | None, Option(metavar="FIRST-LAST", show_default="10000-20000")] = None,
    workers: Annotated[
        int | None, Option(help="Processes that recognise; one for each core.", show_default="1")
    ] = None,
    features: Annotated[
        str | None,
        Option(
            metavar="auto|decode|transcode",
            help="The feature path for compressed codecs.",
            show_default="auto",
        ),
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="DIR", help="A model bundle to use instead of ours.")
    ] = None,
    flow: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A TOML flow that answers phone calls; repeatable.")
    ] = None,
    time_zone: Annotated[
        str | None,
        Option(metavar="NAME", help='Of "today", as in America/Chicago.', show_default="the system's"),
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", envvar="HEARLINE_CONFIG", help="A TOML file of settings.")
    ] = None,
    check: Annotated[
        bool, Option("--check", help="Check the settings and their files, print them, and do not serve.")
    ] = False,
    suppression: Annotated[Suppression | None, Option(help="How steady noise is taken out.")] = None,
    route: Annotated[Route | None, Option(help="How a transcoded bitstream gives spectra.")] = None,
    concealment: Annotated[
        Concealment | None, Option(help="The concealment method for lost packets.")
    ] = None,
    second_pass: Annotated[
        SecondPassUse | None, Option(help="When a pulled model hears the speech again.", show_default="auto")
    ] = None,
    log_format: Annotated[str | None, Option(metavar="text|json", show_default="text")] = None,
) -> None:
    """Take MRCP, phone and HTTP calls. Flags override HEARLINE_ variables, which override the file."""
    from hearline.gateway.server.garbage_collection import begin_loading

    if sys.stderr is None:  # It is closed, and the next file opened would take its place and the log.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        os.set_inheritable(2, True)

    # A worker owns one core. numpy reads this when it is imported, and would start a thread for each.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    begin_loading()
    from hearline.gateway.config.loader import describe, load_settings

    flags = {
        "host": host,
        "advertised_host": advertised_host,
        "allow": ",".join(allow) if allow else None,
        "sip_port": sip_port,
        "mrcp_port": mrcp_port,
        "rtsp_port": rtsp_port,
        "http_port": http_port,
        "rtp_ports": rtp_ports,
        "workers": workers,
        "features": features,
        "suppression": suppression,
        "route": route,
        "concealment": concealment,
        "model": model,
        "time_zone": time_zone,
        "flows": flow or None,
        "second_pass": {"mode": second_pass.value} if second_pass else None,
        "log": {"format": log_format} if log_format else None,
    }
    settings = load_settings(config, flags)
    from hearline.gateway.main import check_files, run

    if check:
        check_files(settings)
        print(describe(settings))
    else:
        run(settings)
