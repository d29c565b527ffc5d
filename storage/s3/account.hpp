#pragma once

#include <optional>
#include <string>

#include "storage/s3/aws_profile.hpp"

namespace stripecast::storage {

struct S3Account {
  // From the AWS_* variables, and for what those leave open, from the profile.
  [[nodiscard]] static S3Account from_environment();

  [[nodiscard]] bool has_credentials() const { return !access_key.empty() && !secret_key.empty(); }

  std::string endpoint;  // Empty for Amazon's own.
  std::string region = "us-east-1";
  std::string access_key;
  std::string secret_key;
  std::string session_token;
  std::string ca_bundle;
  std::optional<AwsProfile> profile;  // If the credentials are to come from there.
};

}  // namespace stripecast::storage
