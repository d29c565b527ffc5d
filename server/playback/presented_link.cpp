#include "server/playback/presented_link.hpp"

#include "server/access/links.hpp"

namespace stripecast::server {
namespace {

constexpr const char* kNotForThis = "the link is not for this";
constexpr const char* kRevoked = "the link has been revoked";

}  // namespace

PresentedLink::PresentedLink(ServerContext& context, std::string signature, std::string name)
    : context_(&context), signature_(std::move(signature)), name_(std::move(name)) {
  const std::optional<LinkTerms> terms = parse_signature(signature_);
  if (!terms) throw LinkRefused(kNotForThis);
  terms_ = *terms;
  verified_with_ = find_key();
}

Task<std::optional<media::Excerpt>> PresentedLink::check_for(
    std::shared_ptr<const Clip> clip) const {
  // The viewer may be watching a revision from before the revocation.
  std::shared_ptr<const Clip> latest = co_await context_->clips().find(clip->lasting.id);
  if (!latest) latest = clip;
  if (latest != clip) {
    const Executor executor = co_await asio::this_coro::executor;
    context_->clips().hold(latest, executor);
  }
  const auto& revoked = latest->lasting.revoked_links;
  if (!revoked.empty() && revoked.contains(id())) throw LinkRefused(kRevoked);
  if (!find_key()->covers(latest->name())) throw LinkRefused(kNotForThis);

  if (terms_.excerpt.is_whole()) co_return std::nullopt;
  if (clip->is_playlist()) throw LinkRefused(kNotForThis);
  const auto excerpt = terms_.excerpt.within(clip->duration(), clip->trimmed);
  if (!excerpt) throw LinkRefused("the link is for a part that the clip no longer has");
  co_return excerpt;
}

KeyHandle PresentedLink::find_key() const {
  KeyHandle key = context_->key_set().find_by_name(terms_.key);
  if (!key || !key->can(Right::kLink) ||
      (key != verified_with_ &&
       !is_genuine(signature_, name_, *key, context_->access_policy().keys)))
    throw LinkRefused(kNotForThis);
  if (has_passed(terms_.expiry)) throw LinkRefused("the link has expired");
  // A revocation by id is kept no longer.
  if (terms_.expiry > std::chrono::system_clock::now() + kMaxLinkLife)
    throw LinkRefused("the link would last for more than a year");
  return key;
}

}  // namespace stripecast::server
