#include "storage/s3/account.hpp"

#include <cstdlib>
#include <initializer_list>

namespace stripecast::storage {
namespace {

std::string first_set(std::initializer_list<const char*> variables,
                      const std::string& otherwise = "") {
  for (const char* variable : variables) {
    if (const char* value = std::getenv(variable); value != nullptr && *value != '\0') return value;
  }
  return otherwise;
}

}  // namespace

S3Account S3Account::from_environment() {
  const std::string folder = first_set({"HOME"}) + "/.aws/";
  const AwsProfile profile{first_set({"AWS_PROFILE"}, "default"),
                           first_set({"AWS_SHARED_CREDENTIALS_FILE"}, folder + "credentials"),
                           first_set({"AWS_CONFIG_FILE"}, folder + "config")};
  AwsProfile::Settings settings = profile.read();
  settings.try_emplace("region", S3Account().region);
  S3Account account{
      first_set({"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"}, settings["endpoint_url"]),
      first_set({"AWS_REGION", "AWS_DEFAULT_REGION"}, settings["region"]),
      first_set({"AWS_ACCESS_KEY_ID"}),
      first_set({"AWS_SECRET_ACCESS_KEY"}),
      first_set({"AWS_SESSION_TOKEN"}),
      first_set({"AWS_CA_BUNDLE"}, settings["ca_bundle"])};
  if (!account.has_credentials()) account.profile = profile;
  return account;
}

}  // namespace stripecast::storage
