#include "media/adaptive/sequence.hpp"

#include <algorithm>
#include <functional>
#include <utility>

namespace stripecast::media {
namespace {

bool is_same_choice(const SubtitleTrack& one, const SubtitleTrack& other) {
  return one.language == other.language && one.is_forced == other.is_forced &&
         one.label == other.label;
}

bool is_same_choice(const Track& one, const Track& other) {
  return one.language == other.language && one.label == other.label;
}

}  // namespace

Sequence::Sequence(const Versions& versions, std::vector<Presentation> members,
                   Description description)
    : members_(std::move(members)),
      silences_(members_.size()),
      description_(std::move(description)) {
  place_members(versions);
  choose_video();
  choose_audio();

  const std::vector<Chapter> headings = std::exchange(description_.chapters, {});
  for (std::size_t number = 0; const Presentation& member : members_) {
    const MediaTime start = start_of(number);
    description_.chapters.push_back({start, headings.at(number++).title});
    for (const auto& [time, title] : member.description().chapters) {
      if (time > MediaTime())
        description_.chapters.push_back({start + member.run_in() + time, title});
    }
    for (const SubtitleTrack& track : member.subtitles()) {
      const auto is_like = [&](const SubtitleTrack& each) { return is_same_choice(each, track); };
      if (std::ranges::none_of(subtitles_, is_like)) subtitles_.push_back(track);
    }
  }
}

void Sequence::place_members(const Versions& versions) {
  // Room before time zero for the run-in and the longest frame of audio.
  MediaTime shift = std::chrono::milliseconds(200);
  for (const Presentation& member : members_) shift = std::max(shift, member.shift());
  MediaTime start{};
  for (std::size_t number = 0; Presentation & member : members_) {
    member.place(versions, {number++, start - member.opening(), shift});
    start += member.length();
  }
}

// Few players can change the codec midway, so H.264 is taken where the members' codecs differ.
void Sequence::choose_video() {
  std::vector<std::vector<TrackId>> ladders;
  ladders.reserve(members_.size());
  const Codec first_codec = members_.front().track({}).codec;
  const bool is_mixed = std::ranges::any_of(
      members_, [&](const Presentation& member) { return member.track({}).codec != first_codec; });
  std::size_t rungs = 0;
  for (const Presentation& member : members_) {
    std::vector<TrackId>& ladder = ladders.emplace_back(member.video_tracks());
    if (ladder.empty()) return;
    const auto is_other = [&](TrackId id) { return member.track(id).codec != Codec::kH264; };
    if (is_mixed && !std::ranges::all_of(ladder, is_other)) std::erase_if(ladder, is_other);
    std::ranges::stable_sort(ladder, std::greater(), [&](TrackId id) {
      return std::pair(member.track(id).codec == first_codec, member.track(id).height);
    });
    rungs = std::max(rungs, ladder.size());
  }
  video_.resize(rungs);
  for (std::size_t rung = 0; rung < rungs; ++rung) {
    for (const std::vector<TrackId>& ladder : ladders)
      video_[rung].push_back(ladder[std::min(rung, ladder.size() - 1)]);
  }
}

void Sequence::choose_audio() {
  std::vector<std::vector<TrackId>> own;
  own.reserve(members_.size());
  for (const Presentation& member : members_) {
    for (const TrackId id : own.emplace_back(member.audio_tracks())) {
      const Track& track = member.track(id);
      const auto is_like = [&](const Track* each) { return is_same_choice(*each, track); };
      if ((audio_labels_.empty() || id != own.back().front()) &&
          std::ranges::none_of(audio_labels_, is_like))
        audio_labels_.push_back(&track);
    }
  }
  audio_.resize(audio_labels_.size());
  for (std::size_t number = 0; number < members_.size() && !audio_.empty(); ++number) {
    Presentation& member = members_[number];
    if (own[number].empty()) {
      silences_[number] = std::make_shared<SilentAudio>(*audio_labels_.front(), member.end());
      member.add_rendition(silences_[number]->outline());
      own[number] = member.audio_tracks();
    }
    for (std::size_t choice = 0; choice < audio_.size(); ++choice) {
      const auto match = std::ranges::find_if(own[number], [&](TrackId id) {
        return choice > 0 && is_same_choice(member.track(id), *audio_labels_[choice]);
      });
      audio_[choice].push_back(match != own[number].end() ? *match : own[number].at(0));
    }
  }
}

void Sequence::encrypt(const std::string& key_name) {
  for (Presentation& member : members_) member.encrypt(key_name);
}

MediaTime Sequence::start_of(std::size_t member) const {
  const Presentation& own = members_[member];
  return own.placement()->offset + own.opening();
}

std::size_t Sequence::member_at(MediaTime time) const {
  std::size_t member = 0;
  while (member + 1 < members_.size() && start_of(member + 1) <= time) ++member;
  return member;
}

MediaTime Sequence::length() const {
  return start_of(members_.size() - 1) + members_.back().length();
}

std::size_t Sequence::subtitles_of(std::size_t member, std::size_t number) const {
  const std::vector<SubtitleTrack>& tracks = members_[member].subtitles();
  const auto is_like = [&](const SubtitleTrack& each) {
    return is_same_choice(each, subtitles_[number]);
  };
  return static_cast<std::size_t>(std::ranges::find_if(tracks, is_like) - tracks.begin());
}

std::optional<TrackId> Sequence::track_after(std::size_t member, TrackId id) const {
  if (member + 1 >= members_.size()) return std::nullopt;
  const std::vector<Choice>& choices = is_video(members_[member].track(id).codec) ? video_ : audio_;
  const auto own =
      std::ranges::find(choices, id, [member](const Choice& each) { return each[member]; });
  return own != choices.end() ? std::optional((*own)[member + 1]) : std::nullopt;
}

}  // namespace stripecast::media
