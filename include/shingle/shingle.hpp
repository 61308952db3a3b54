// The whole API, but for the overloads that take a communicator: see <shingle/mpi.hpp>.
#pragma once

#include <shingle/model.hpp>
#include <shingle/particles.hpp>
#include <shingle/plugin.hpp>
#include <shingle/run.hpp>
