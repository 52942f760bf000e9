"""What kernels and files need from the machine: compiling, threads, hashes and safe writes."""
