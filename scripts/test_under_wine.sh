#!/usr/bin/env bash
# Runs the tests with the Windows builds of Python and of every library, under Wine on Debian 12.
#
#   scripts/test_under_wine.sh FOLDER [PYTEST_ARGUMENTS]
#
# FOLDER keeps the Windows installation (3 GB), so only the first call sets it up.
# It needs uv, micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
set -euo pipefail
folder=$(realpath -m "${1:?Give a folder for the Windows installation.}")
shift
cd "$(dirname "$0")/.."
python=$folder/python
on_drive_z() { echo "Z:${1//\//\\}"; }

export WINEPREFIX=$folder/wine WINEDEBUG=-all
export WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe=;ucrtbase=n' # Wine 8's own ucrtbase lacks functions that NumPy calls.
WINEPATH="$(on_drive_z "$python");$(on_drive_z "$python/Library/bin")"
export WINEPATH HF_HUB_DISABLE_TELEMETRY=1

if [ ! -e "$folder/ready" ]; then
  micromamba create -y -q -p "$python" --platform win-64 -c conda-forge python=3.13
  WINEDLLOVERRIDES='mscoree,mshtml=' wine winecfg -v win10
  rm "$python/DLLs/_wmi.pyd" # It crashes Wine 8, and Python can do without it.
  # Libraries written in Rust import this function, which Wine 8 lacks.
  x86_64-w64-mingw32-gcc -shared -o "$python/bcryptprimitives.dll" -x c - -ladvapi32 <<'END'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }
END
  # Wine cannot follow the links in the hub's cache, so it gets a plain copy.
  HF_HUB_CACHE=$folder/linked uv run --quiet --no-project --with huggingface_hub python - <<'END'
from huggingface_hub import hf_hub_download

for name in ("config.json", "model.safetensors"):
    hf_hub_download("openai/whisper-tiny", name)
END
  mkdir -p "$folder/huggingface"
  cp -rL "$folder/linked" "$folder/huggingface/hub"
  touch "$folder/ready"
fi
uv pip install --quiet --python-platform windows --python-version 3.13 --target "$python/Lib/site-packages" --group dev .
# Wine 8 lacks this function too, and shutil can do without it.
echo 'import _winapi; vars(_winapi).pop("CopyFile2", None)' >"$python/Lib/site-packages/wine.pth"

HF_HOME=$(on_drive_z "$folder/huggingface")
PYTHONPATH=$(on_drive_z "$PWD") # The commands that tests start must run this code too.
export HF_HOME HF_HUB_OFFLINE=1 PYTHONPATH
export MLFLOW_HTTP_TCP_KEEPALIVE=false # Wine 8 lacks those options of a socket.
export HF_HUB_DISABLE_SYMLINKS=1 # Wine 8 says that it has made a link, and has not.
if [ -n "${ASREXP_CORPORA:-}" ]; then
  ASREXP_CORPORA=$(on_drive_z "$(realpath "$ASREXP_CORPORA")")
fi
# Windows Python cannot use a Linux terminal or file as its standard streams, but it can use pipes.
wine "$python/python.exe" -m pytest "$@" </dev/null 2>&1 | cat
