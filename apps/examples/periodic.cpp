#include "periodic.hpp"

#include <shingle/plugin.hpp>

SHINGLE_PLUGIN(Periodic)
