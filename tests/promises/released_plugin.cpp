#include "released_models.hpp"

// The macro takes a type with a comma in it.
SHINGLE_PLUGIN(released::Counts<1, 1>)
