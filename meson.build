project(
  'regipm', 'c', 'cpp', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11', 'cpp_std=c++17'],
)

py = import('python').find_installation(pure: false)

install_subdir(
  'regipm',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: [
    '_kernels', '__pycache__', 'cli/__pycache__', 'io/__pycache__', 'ipm/__pycache__',
    'linalg/__pycache__', 'prepare/__pycache__', 'verdict/__pycache__',
  ],
)
subdir('regipm/_kernels')
