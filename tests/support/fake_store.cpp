#include "tests/support/fake_store.hpp"

#include <fmt/chrono.h>

#include <cstdlib>

#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::tests {

Reply store_error(int status, std::string_view code) {
  return {status, fmt::format("<Error><Code>{}</Code></Error>", code)};
}

FakeStore::FakeStore() : server_([this](const Request& request) { return answer(request); }) {
  ::setenv("AWS_ENDPOINT_URL_S3", server_.url().c_str(), 1);
  for (const char* name : {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"})
    ::setenv(name, "trial", 1);
  ::setenv("no_proxy", "127.0.0.1", 1);
}

void FakeStore::set_hook(Hook hook) {
  const std::scoped_lock lock(mutex_);
  hook_ = std::move(hook);
}

void FakeStore::set_fault(Fault fault) {
  const std::scoped_lock lock(mutex_);
  fault_ = std::move(fault);
}

std::vector<Request> FakeStore::take_requests() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(requests_, {});
}

void FakeStore::put(const std::string& key, std::string bytes) {
  const std::scoped_lock lock(mutex_);
  std::string etag = std::to_string(std::hash<std::string>()(bytes));
  objects_[key] = {std::move(bytes), std::move(etag), std::chrono::system_clock::now()};
}

void FakeStore::put_all(const fs::path& folder) {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) put(entry.path().lexically_relative(folder), read_file(entry));
  }
}

std::vector<std::string> FakeStore::keys(std::string_view prefix) {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> found;
  for (const auto& [key, object] : objects_) {
    if (key.starts_with(prefix)) found.push_back(key);
  }
  return found;
}

void FakeStore::let_time_pass(std::chrono::hours time) {
  const std::scoped_lock lock(mutex_);
  for (auto& [key, object] : objects_) object.written -= time;
}

Reply FakeStore::answer(const Request& request) {
  std::unique_lock lock(mutex_);
  requests_.push_back(request);
  if (const Fault fault = fault_) {
    lock.unlock();
    if (auto reply = fault(request)) return *reply;
    lock.lock();
  }
  if (const Hook hook = hook_; hook && !std::exchange(is_in_hook_, true)) {
    lock.unlock();
    hook(request);
    lock.lock();
    is_in_hook_ = false;
  }

  const auto [path, query] = split_once(request.target, '?');
  const std::string key = percent_decode(path.substr(std::string_view("/films/").size()));
  if (key.empty()) return list(query);
  if (query == "uploads=")
    return {
        200,
        "<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>"};
  if (query.starts_with("uploadId=")) return {204};
  const auto found = objects_.find(key);
  const bool exists = found != objects_.end();
  if ((request.headers.contains("if-none-match") && exists) ||
      (request.headers.contains("if-match") &&
       (!exists || '"' + found->second.etag + '"' != request.headers.at("if-match"))))
    return store_error(412, "PreconditionFailed");
  if (request.method == "PUT") {
    put(key, request.body);
    return {200, "", objects_[key].etag};
  }
  if (request.method == "DELETE") {
    objects_.erase(key);
    return {204};
  }
  if (!exists) return store_error(404, "NoSuchKey");
  const Object& object = found->second;
  if (!request.headers.contains("range")) return {200, object.bytes, object.etag};
  const auto [from, to] = split_once(split_once(request.headers.at("range"), '=').second, '-');
  const std::size_t first = parse_number<std::size_t>(from).value();
  return {206, object.bytes.substr(first, parse_number<std::size_t>(to).value() + 1 - first),
          object.etag};
}

Reply FakeStore::list(std::string_view query) {
  constexpr std::size_t kPageSize = 2;
  std::map<std::string_view, std::string> parameters;
  for (const std::string_view parameter : split(query, '&')) {
    const auto [name, value] = split_once(parameter, '=');
    parameters[name] = percent_decode(value);
  }
  std::vector<std::string> left = keys(parameters["prefix"]);
  std::erase_if(left,
                [&](const std::string& key) { return key <= parameters["continuation-token"]; });
  std::string page = fmt::format("<IsTruncated>{}</IsTruncated>", left.size() > kPageSize);
  left.resize(std::min(left.size(), kPageSize));
  for (const std::string& key : left) {
    page += fmt::format(
        "<Contents><Key>{}</Key><ETag>{}</ETag><LastModified>{:%FT%TZ}</LastModified></Contents>",
        key, objects_[key].etag,
        fmt::gmtime(std::chrono::system_clock::to_time_t(objects_[key].written)));
  }
  if (!left.empty())
    page += fmt::format("<NextContinuationToken>{}</NextContinuationToken>", left.back());
  return {200, "<ListBucketResult>" + page + "</ListBucketResult>"};
}

}  // namespace stripecast::tests
