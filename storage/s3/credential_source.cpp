#include "storage/s3/credential_source.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <boost/json.hpp>
#include <ctime>

#include "support/child_process.hpp"

namespace stripecast::storage {
namespace {

// Another program may rewrite the files.
constexpr std::chrono::seconds kProfileLife{60};
constexpr std::chrono::seconds kLifeWithoutExpiry = std::chrono::hours(1);
constexpr std::chrono::seconds kRenewalLead = std::chrono::minutes(10);
constexpr std::chrono::seconds kPauseAfterFailedRenewal{5};
constexpr std::chrono::seconds kMinRenewalPause{1};
constexpr std::chrono::seconds kMaxCredentialWait{30};

// Of an RFC 3339 time.
std::chrono::seconds time_until(std::string_view text) {
  std::string whole(text);
  if (const std::size_t dot = whole.find('.'); dot != std::string::npos)
    whole.erase(dot, whole.find_first_not_of("0123456789", dot + 1) - dot);
  std::tm time{};
  if (::strptime(whole.c_str(), "%Y-%m-%dT%H:%M:%S%z", &time) == nullptr)
    throw std::runtime_error("its Expiration is no time such as 2030-01-31T12:00:00Z");
  const long offset = time.tm_gmtoff;
  return std::chrono::seconds(::timegm(&time) - offset - std::time(nullptr));
}

std::string output_of(const std::string& command, const std::stop_token& stop) {
  ChildProcess child({"sh", "-c", command});
  std::string output;
  for (std::chrono::seconds waited{};;) {
    if (stop.stop_requested() || waited >= kMaxCredentialWait)
      throw std::runtime_error("it does not answer");
    if (!child.wait_for_output(std::chrono::seconds(1))) {
      ++waited;
    } else if (const auto line = child.read_line()) {
      output += *line;
    } else {
      break;
    }
  }
  child.wait();
  return output;
}

// Returns how long they may be used. No error repeats the output, which is secret.
std::chrono::seconds run_credential_process(const std::string& command, S3Account& account,
                                            const std::stop_token& stop) try {
  boost::system::error_code malformed;
  const boost::json::value reply = boost::json::parse(output_of(command, stop), malformed);
  const auto text = [&reply](std::string_view key) {
    const boost::json::value* const value =
        reply.is_object() ? reply.as_object().if_contains(key) : nullptr;
    return value != nullptr && value->is_string() ? std::string(value->as_string()) : "";
  };
  account.access_key = text("AccessKeyId");
  account.secret_key = text("SecretAccessKey");
  account.session_token = text("SessionToken");
  if (!account.has_credentials())
    throw std::runtime_error("it prints no JSON with AccessKeyId and SecretAccessKey");
  if (text("Expiration").empty()) return kLifeWithoutExpiry;
  const std::chrono::seconds life = time_until(text("Expiration"));
  return std::max(life / 2, life - kRenewalLead);
} catch (const std::runtime_error& error) {
  throw std::runtime_error(fmt::format("the credential_process of the profile {} fails: {}",
                                       account.profile->name, error.what()));
}

std::chrono::seconds load_credentials(S3Account& account, const std::stop_token& stop) {
  AwsProfile::Settings settings = account.profile->read();
  account.access_key = settings["aws_access_key_id"];
  account.secret_key = settings["aws_secret_access_key"];
  account.session_token = settings["aws_session_token"];
  if (account.has_credentials()) return kProfileLife;
  if (settings.contains("credential_process"))
    return run_credential_process(settings["credential_process"], account, stop);
  throw std::runtime_error(
      fmt::format("the store needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
                  "or give the profile {} keys or a credential_process in {}",
                  account.profile->name, account.profile->credentials_file.string()));
}

}  // namespace

CredentialSource::CredentialSource(S3Account account)
    : account_(std::move(account)),
      problem_("the store needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY") {
  if (account_.profile)
    thread_ = std::jthread(
        [this, pause = renew({})](const std::stop_token& stop) { keep_renewing(stop, pause); });
}

S3Account CredentialSource::current() const {
  const std::scoped_lock lock(mutex_);
  return account_;
}

std::string CredentialSource::problem() const {
  const std::scoped_lock lock(mutex_);
  return problem_;
}

bool CredentialSource::request_renewal() {
  const std::scoped_lock lock(mutex_);
  is_requested_ = true;
  has_request_.notify_all();
  return account_.profile.has_value();
}

// After a failure the old ones stay, since they may last a while yet.
std::chrono::seconds CredentialSource::renew(const std::stop_token& stop) {
  S3Account fresh = current();
  try {
    const std::chrono::seconds life = load_credentials(fresh, stop);
    const std::scoped_lock lock(mutex_);
    account_ = std::move(fresh);
    problem_.clear();
    is_requested_ = false;
    return life;
  } catch (const std::runtime_error& error) {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(problem_, error.what()) != error.what() && account_.has_credentials() &&
        !stop.stop_requested())
      spdlog::warn("cannot renew the store's credentials: {}", problem_);
    is_requested_ = false;
    return kPauseAfterFailedRenewal;
  }
}

void CredentialSource::keep_renewing(const std::stop_token& stop, std::chrono::seconds pause) {
  for (bool was_requested = false;; pause = renew(stop)) {
    std::unique_lock lock(mutex_);
    // If new ones were no better, the next will hardly be.
    const std::chrono::seconds quiet =
        was_requested ? std::clamp(pause, kMinRenewalPause, kPauseAfterFailedRenewal)
                      : std::chrono::seconds();
    has_request_.wait_for(lock, stop, quiet, [] { return false; });
    was_requested = has_request_.wait_for(lock, stop, std::max(pause, kMinRenewalPause) - quiet,
                                          [this] { return is_requested_; });
    if (stop.stop_requested()) return;
  }
}

}  // namespace stripecast::storage
