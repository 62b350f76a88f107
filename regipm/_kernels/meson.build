checked = get_option('boundscheck') ? 'True' : 'False'
cython_args = [
  '-Xlanguage_level=3', '-Xboundscheck=' + checked, '-Xinitializedcheck=' + checked,
  '-Xwraparound=False', '-Xcdivision=True', '-Xauto_pickle=False',
]

numpy = declare_dependency(
  compile_args: [
    '-I' + run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip(),
    '-DNPY_NO_DEPRECATED_API=NPY_1_22_API_VERSION',
  ],
)

# From SciPy 1.18 on, the integers of cython_blas may be 64 bits wide.
blas_bits = run_command(py, files('blas_width.py'), check: true).stdout().strip()
pool = declare_dependency(
  compile_args: '-DREGIPM_BLAS_INT=' + (blas_bits == '64' ? 'int64_t' : 'int'),
  dependencies: dependency('threads'),
  include_directories: '.',
)

# The dense loops are built for each instruction set, and one is chosen at run time.
cpp = meson.get_compiler('cpp')
variants = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cpp.get_argument_syntax() == 'gcc'
  variants += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512vl', '-mfma', '-mprefer-vector-width=512'],
  }
endif
loops = []
foreach variant, flags : variants
  loops += static_library(
    'tiles_' + variant, ['tiles.cpp'] + (variant == 'baseline' ? [] : ['strips.cpp']),
    cpp_args: ['-DREGIPM_VARIANT=' + variant] + flags
      + cpp.get_supported_arguments('-fopenmp-simd', '-ffp-contract=fast'),
    gnu_symbol_visibility: 'hidden',
  )
endforeach
tiles = declare_dependency(
  compile_args: 'avx2' in variants ? ['-DREGIPM_DISPATCH'] : [],
  link_with: loops,
)

# Each module, with what it links to. Those that link to anything are C++.
modules = {
  'cholesky': [pool],
  'compressed': [pool],
  'dense': [pool, tiles],
  'elimination': [],
  'lines': [pool],
  'pairs': [],
  'pattern': [],
  'pcg': [pool],
  'scanner': [],
  'supernodal': [pool],
  'team': [pool],
}

foreach name, libraries : modules
  py.extension_module(
    name, name + '.pyx',
    cython_args: cython_args,
    dependencies: [numpy] + libraries,
    override_options: ['cython_language=' + (libraries.length() > 0 ? 'cpp' : 'c')],
    install: true,
    subdir: 'regipm/_kernels',
  )
  py.install_sources(name + '.pyi', subdir: 'regipm/_kernels')
endforeach
py.install_sources('__init__.py', subdir: 'regipm/_kernels')
