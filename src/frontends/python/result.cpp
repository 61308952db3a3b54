#include "frontends/python/result.hpp"

#include "frontends/export/arrays.hpp"
#include "frontends/export/layout.hpp"
#include "frontends/export/page.hpp"
#include "io/summary/summary.hpp"
#include "io/summary/text.hpp"

namespace shingle::python {
namespace {

nb::dict draw_fields(const Result& result) {
  const exports::Layout layout = exports::resampled_layout(result);
  nb::list arrays;
  for (const exports::Array& array : exports::arrays_of(result.draws.names))
    arrays.append(nb::make_tuple(array.name, array.axes, array.columns));
  nb::dict fields;
  fields["names"] = result.draws.names;
  fields["values"] = bytes_of(result.draws.values);
  fields["weights"] = bytes_of(result.draws.weights);
  fields["chains"] = bytes_of(result.draws.chains);
  fields["resampled"] = bytes_of(layout.draws);
  fields["resampled_chains"] = layout.chains;
  fields["diverging"] = bytes_of(exports::divergences_in(layout, result.draws));
  fields["arrays"] = arrays;
  return fields;
}

}  // namespace

nb::dict result_fields(const Result& result, const std::vector<std::string>& history) {
  nb::dict fields;
  fields["summary"] = report::summary_json(result);
  fields["text"] = text_of(report::result_text(result));
  fields["html"] = text_of(exports::result_html(result));
  fields["coordinator"] = result.coordinator;
  fields["history"] = history;
  fields["draws"] = result.draws.size() > 0 ? nb::object(draw_fields(result)) : nb::none();
  return fields;
}

}  // namespace shingle::python
