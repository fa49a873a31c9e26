"""Find Chromium for the browser tests. Run as a script, it installs Debian's if there is none."""

import os
import shutil
import subprocess
import sys


def find_chromium():
    """The setting CHROMIUM, or else a browser on the PATH, or else None."""
    names = (os.environ.get("CHROMIUM"), "chromium", "google-chrome", "chromium-browser")
    return next((found for name in names if name and (found := shutil.which(name))), None)


if __name__ == "__main__" and not find_chromium():
    if not shutil.which("apt-get"):
        sys.exit("Install Chromium or Chrome, and set CHROMIUM to its path.")
    apt = ["apt-get", "-qq"] if os.geteuid() == 0 else ["sudo", "apt-get", "-qq"]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", "chromium"], check=True)
