import gc
import os

os.environ.setdefault("LLPDSL_VERIFY", "1")
os.environ.setdefault("LLPDSL_ENGINE", "compiled")

# The compiler makes many small objects, and a long run keeps many. Collecting less often saves much of its time.
gc.set_threshold(50_000, 10, 20)
