cmake_minimum_required(VERSION 3.20...4.0)
project(mvrfast LANGUAGES CXX)

option(MVRFAST_WERROR "Treat compiler warnings as errors" OFF)
set(MVRFAST_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")

# Older ones do not know -march=x86-64-v3.
set(oldest_GNU 11)
set(oldest_Clang 12)
set(oldest_AppleClang 13)
set(oldest ${oldest_${CMAKE_CXX_COMPILER_ID}})
if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS "${oldest}")
  message(FATAL_ERROR
    "mvrfast needs GCC ${oldest_GNU}, Clang ${oldest_Clang}, Apple Clang ${oldest_AppleClang} or later, "
    "and on Windows the GCC of MinGW-w64. The compiler found is ${CMAKE_CXX_COMPILER_ID} "
    "${CMAKE_CXX_COMPILER_VERSION}. Set the environment variable CXX to choose another.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimization could move AVX code into functions that every processor runs.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

add_library(options INTERFACE)
target_include_directories(options INTERFACE src/cpp)
# The source says where a multiply and an add are fused, so that results do not depend on inlining.
target_compile_options(options INTERFACE -Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno
                                         $<$<BOOL:${MVRFAST_WERROR}>:-Werror>)

if(MINGW)
  # Python does not look for the compiler's libraries on PATH.
  add_link_options(-static)
  # Python 3.11's headers define this for Visual C++ alone.
  add_compile_definitions(MS_WIN64=)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # On Windows, GCC puts AVX vectors on a stack that it has not aligned (its bug 54412).
    target_compile_options(options INTERFACE -Wa,-muse-unaligned-vector-move)
  endif()
endif()

if(MVRFAST_SANITIZE)
  add_compile_options(-fsanitize=${MVRFAST_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_compile_definitions(MVRFAST_SANITIZED _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${MVRFAST_SANITIZE})
endif()

# Reading the headers once, not for each file, halves the time to compile.
set(as_one_file UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

pybind11_add_module(_core NO_EXTRAS
  src/cpp/bindings/cells.cpp
  src/cpp/bindings/correlations.cpp
  src/cpp/bindings/count_fit.cpp
  src/cpp/bindings/dispersion.cpp
  src/cpp/bindings/estimation.cpp
  src/cpp/bindings/kmeans.cpp
  src/cpp/bindings/least_squares.cpp
  src/cpp/bindings/maxent.cpp
  src/cpp/bindings/mixture.cpp
  src/cpp/bindings/module.cpp
  src/cpp/bindings/reference.cpp
  src/cpp/bindings/resample.cpp)
target_link_libraries(_core PRIVATE kernels options)
set_target_properties(_core PROPERTIES ${as_one_file})
# The bindings are slow to optimize, and little time is spent in them.
target_compile_options(_core PRIVATE -Og)

add_library(kernels OBJECT
  src/cpp/ascent.cpp
  src/cpp/c_api.cpp
  src/cpp/cells.cpp
  src/cpp/controls.cpp
  src/cpp/correlations.cpp
  src/cpp/count_fit.cpp
  src/cpp/detection.cpp
  src/cpp/dispatch.cpp
  src/cpp/dispersion.cpp
  src/cpp/kmeans/exact.cpp
  src/cpp/kmeans/kmeans.cpp
  src/cpp/kmeans/lloyd.cpp
  src/cpp/kmeans/nearest.cpp
  src/cpp/kmeans/neighbours.cpp
  src/cpp/kmeans/points.cpp
  src/cpp/kmeans/refine.cpp
  src/cpp/kmeans/seeding.cpp
  src/cpp/least_squares.cpp
  src/cpp/maxent.cpp
  src/cpp/memory.cpp
  src/cpp/mixture.cpp
  src/cpp/null_width.cpp
  src/cpp/number_text.cpp
  src/cpp/peaks.cpp
  src/cpp/reference.cpp
  src/cpp/resample/mrpp.cpp
  src/cpp/resample/pooled.cpp
  src/cpp/resample/resample.cpp
  src/cpp/resample/resampler.cpp
  src/cpp/row_sums.cpp
  src/cpp/sparse_design.cpp
  src/cpp/sparse_fit.cpp
  src/cpp/t_tail.cpp
  src/cpp/threads.cpp)
target_link_libraries(kernels PRIVATE options PUBLIC Threads::Threads)
set_target_properties(kernels PROPERTIES ${as_one_file})
# GCC then takes the files for headers, and warns of their anonymous namespaces.
target_compile_options(kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

function(add_instruction_set name)
  add_library(loops_${name} OBJECT src/cpp/simd/target.cpp)
  target_link_libraries(loops_${name} PRIVATE options)
  target_compile_definitions(loops_${name} PRIVATE MVRFAST_TARGET=${name})
  target_compile_options(loops_${name} PRIVATE -fno-lto -fno-exceptions ${ARGN})
  target_sources(kernels INTERFACE $<TARGET_OBJECTS:loops_${name}>)
endfunction()

add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_instruction_set(avx2 -march=x86-64-v3)
  add_instruction_set(avx512 -march=x86-64-v4 -mprefer-vector-width=512)
  target_compile_definitions(kernels PRIVATE MVRFAST_X86)
endif()

add_custom_command(
  OUTPUT cython_api.cpp
  DEPENDS src/mvrfast/cython_api.pyx src/mvrfast/cython_api.pxd
  COMMAND Python::Interpreter -m cython --cplus -3 --module-name mvrfast.cython_api
          ${CMAKE_CURRENT_SOURCE_DIR}/src/mvrfast/cython_api.pyx -o cython_api.cpp
  VERBATIM)
python_add_library(cython_api MODULE WITH_SOABI ${CMAKE_CURRENT_BINARY_DIR}/cython_api.cpp)
target_include_directories(cython_api PRIVATE src/cpp)
target_link_libraries(cython_api PRIVATE kernels)

install(TARGETS _core cython_api DESTINATION mvrfast)
