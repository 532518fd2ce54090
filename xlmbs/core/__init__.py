"""What every layer needs: errors, array types, compilation, threads and root finding."""

import os
import sys

if sys.platform == "win32":
    os.add_dll_directory(sys.prefix)  # where msvc-runtime puts the Visual C++ libraries
