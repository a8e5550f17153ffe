"""bfloat16 where the processor has it. Elsewhere it is emulated, and slower than float32."""

import torch


def reduced_precision() -> torch.autocast:
    capabilities = torch.cpu.get_capabilities()
    native = any(capabilities.get(name) for name in ("avx512_bf16", "amx_bf16", "bf16"))
    return torch.autocast("cpu", torch.bfloat16, enabled=native)
