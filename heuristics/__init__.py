"""pymoo algorithms and each study's encoding. Private to feederopt."""
