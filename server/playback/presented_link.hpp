#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "server/access/key_set.hpp"
#include "server/access/signature.hpp"
#include "server/playback/server_context.hpp"

namespace stripecast::server {

// It says why, in words for the viewer.
class LinkRefused : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The signed link that a request has come with.
class PresentedLink {
 public:
  // Throws LinkRefused unless it is genuine, for that `name`, and has not expired.
  PresentedLink(ServerContext& context, std::string signature, std::string name);

  [[nodiscard]] const std::string& signature() const { return signature_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string id() const { return link_id_of(signature_); }
  [[nodiscard]] ClipQuery query() const { return terms_.clip ? ClipQuery(*terms_.clip) : name_; }

  // Throws LinkRefused if it has been revoked or has expired by now. Returns the excerpt to which
  // it is bound, if any.
  [[nodiscard]] Task<std::optional<media::Excerpt>> check_for(
      std::shared_ptr<const Clip> clip) const;

 private:
  [[nodiscard]] KeyHandle find_key() const;

  ServerContext* context_;
  std::string signature_;
  std::string name_;
  LinkTerms terms_;
  KeyHandle verified_with_;  // A key that is made again under its name is another handle.
};

}  // namespace stripecast::server
