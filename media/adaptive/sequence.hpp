#pragma once

#include <memory>
#include <string>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "media/adaptive/silent_audio.hpp"

namespace stripecast::media {

// Presentations that play one after the other, as one. Its members either all have a picture, or
// none has.
class Sequence {
 public:
  // What a player can choose: one track of each member.
  using Choice = std::vector<TrackId>;

  // There must be a member, and for each a chapter in the `description`, whose start is set here.
  Sequence(const Versions& versions, std::vector<Presentation> members, Description description);

  // As for a Presentation.
  void encrypt(const std::string& key_name);
  [[nodiscard]] const std::string& key_name() const { return members_.front().key_name(); }
  [[nodiscard]] const Versions& versions() const { return members_.front().versions(); }

  [[nodiscard]] const std::vector<Presentation>& members() const { return members_; }
  // Null unless the member has no audio of its own, and another has.
  [[nodiscard]] const SilentAudio* silence_of(std::size_t member) const {
    return silences_[member].get();
  }
  [[nodiscard]] MediaTime start_of(std::size_t member) const;
  [[nodiscard]] std::size_t member_at(MediaTime time) const;
  [[nodiscard]] MediaTime length() const;
  // With the members' own chapters among its own.
  [[nodiscard]] const Description& description() const { return description_; }

  // The largest pictures come first.
  [[nodiscard]] const std::vector<Choice>& video() const { return video_; }
  // The first has each member's default.
  [[nodiscard]] const std::vector<Choice>& audio() const { return audio_; }
  // The track that each of those is named after.
  [[nodiscard]] const std::vector<const Track*>& audio_labels() const { return audio_labels_; }
  // All that any member has.
  [[nodiscard]] const std::vector<SubtitleTrack>& subtitles() const { return subtitles_; }
  // The member's own number for one of them; the count of its tracks if it has no such.
  [[nodiscard]] std::size_t subtitles_of(std::size_t member, std::size_t number) const;
  // What a player of that track is likely to go on with in the next member.
  [[nodiscard]] std::optional<TrackId> track_after(std::size_t member, TrackId id) const;

 private:
  void place_members(const Versions& versions);
  void choose_video();
  void choose_audio();

  std::vector<Presentation> members_;
  std::vector<std::shared_ptr<const SilentAudio>> silences_;
  Description description_;
  std::vector<Choice> video_;
  std::vector<Choice> audio_;
  std::vector<const Track*> audio_labels_;
  std::vector<SubtitleTrack> subtitles_;
};

}  // namespace stripecast::media
