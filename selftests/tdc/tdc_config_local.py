# SPDX-License-Identifier: GPL-2.0
"""What the cases in this directory use, beside tdc's own names."""
import os
import shutil

HERE = os.path.dirname(os.path.abspath(__file__))
DEVICE = "pfq0"

EXTRA_NAMES = {
    "TC": shutil.which("tc"),
    "IP": shutil.which("ip"),
    "ETH": DEVICE,
    "TIMEOUT": 300,
    "SEND": f"{HERE}/../pfq-traffic -i {DEVICE} -l 0",
    "DRAINED": f"{HERE}/show-drained",
    "SETTINGS": f"(tc -d qdisc show dev {DEVICE}; tc class show dev {DEVICE})",
    "BEFORE": "/run/pfq-tdc-settings",
    "MESSAGE": "/run/pfq-tdc-message",
}

# tdc gives its commands an empty environment, in which tc would not find the plugin.
ENVIR = {name: os.environ[name] for name in ("PATH", "TC_LIB_DIR") if name in os.environ}
