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

# Each module, with what it links to.
modules = {
  'scanner': [],
}

foreach name, libraries : modules
  py.extension_module(
    name, name + '.pyx',
    cython_args: cython_args,
    dependencies: [numpy] + libraries,
    install: true,
    subdir: 'regipm/_kernels',
  )
  py.install_sources(name + '.pyi', subdir: 'regipm/_kernels')
endforeach
py.install_sources('__init__.py', subdir: 'regipm/_kernels')
