#pragma once

#include <map>
#include <string>
#include <vector>

#include "media/tracks/track_plan.hpp"

namespace stripecast::media {

// Finds what a source's header does not tell, by watching its packets pass: above all a format
// that changes midway, which an MP4 track cannot hold.
class StreamSurvey {
 public:
  StreamSurvey(const InputFile& source, const TrackPlan& plan);

  void add(const AVPacket& packet);
  // A track that was to be copied must be converted.
  [[nodiscard]] bool upsets_the_plan() const { return upsets_the_plan_; }
  // Once all packets have passed.
  void revise(TrackPlan& plan) const;

 private:
  struct SeenFormat {
    StreamFormat format;
    std::size_t packets = 0;
  };

  struct SurveyedStream {
    bool is_copied = false;
    std::string config;                         // The latest that came apart from the frames.
    std::vector<std::string> sequence_headers;  // Those in the file's header.
    std::string signature;                      // Of the format in force.
    std::map<std::string, SeenFormat> formats;  // By signature.
    std::string flaw;                           // Why it cannot be stored as it is.
  };

  [[nodiscard]] static std::optional<std::string> signature_of(const AVCodecParameters& codec,
                                                               const SurveyedStream& stream,
                                                               const AVPacket& packet);
  // Without those that a glitch has feigned.
  [[nodiscard]] static std::vector<SeenFormat> real_formats(const SurveyedStream& stream);

  const InputFile& source_;
  std::size_t streams_in_header_;
  std::map<int, SurveyedStream> streams_;
  bool upsets_the_plan_ = false;
};

}  // namespace stripecast::media
