#include "media/sidecars/nfo.hpp"

#include <pugixml.hpp>

#include "media/sidecars/subtitle_file.hpp"
#include "media/tracks/tags.hpp"
#include "support/charset.hpp"
#include "support/error.hpp"

namespace stripecast::media {

Description read_nfo(const std::filesystem::path& file) {
  pugi::xml_document document;
  // What it has read counts even if it fails, since a URL may follow the XML.
  document.load_string(to_plain_utf8(read_sidecar(file), "").c_str());
  const pugi::xml_node film = document.document_element();
  Description description{to_title(film.child_value("title")),
                          to_long_text(film.child_value("plot"))};
  if (description == Description()) throw InputError("it has no title or plot in Kodi's form");
  return description;
}

}  // namespace stripecast::media
