#include <algorithm>

#include "media/bytes.hpp"
#include "media/text/encoding.hpp"
#include "server/control/channel.hpp"
#include "server/control/librarian.hpp"
#include "server/control/reports.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

constexpr std::size_t kUploadStep = 1 << 20;

json::object receive_reply(const Channel& channel) {
  json::object reply = channel.receive();
  if (const json::value* error = reply.if_contains("error")) {
    throw std::runtime_error(std::string(error->as_string()));
  }
  return reply;
}

void upload(const Channel& channel, const NewBlob& blob) {
  std::vector<std::byte> buffer(kUploadStep);
  for (std::uint64_t left = blob.bytes; left > 0;) {
    const std::span step = std::span(buffer).first(std::min<std::uint64_t>(left, buffer.size()));
    blob.read_next(step);
    channel.send_bytes(media::as_text(step));
    left -= step.size();
  }
}

// The other end is in control_server.cpp.
class RemoteLibrarian final : public Librarian {
 public:
  explicit RemoteLibrarian(std::filesystem::path library) : library_(std::move(library)) {}

  void add(const NewClip& clip) override {
    json::array blobs;
    for (const NewBlob& blob : clip.blobs) {
      blobs.push_back({{"role", blob.role},
                       {"annotation", media::to_base64(blob.annotation)},
                       {"bytes", blob.bytes}});
    }
    const Channel channel = ask({{"command", "add"},
                                 {"name", clip.name},
                                 {"replaces", clip.replaces},
                                 {"details", clip.details},
                                 {"blobs", std::move(blobs)}});
    try {
      for (const NewBlob& blob : clip.blobs) upload(channel, blob);
    } catch (const ChannelClosed&) {
      receive_reply(channel);  // It may have said why.
      throw;
    }
    receive_reply(channel);
  }

  void remove(std::span<const std::string> names) override {
    receive_reply(ask({{"command", "remove"}, {"names", json::array(names.begin(), names.end())}}));
  }

  void export_clip(const std::string& name, const Sink& sink) override {
    const Channel channel = ask({{"command", "export"}, {"name", name}});
    std::vector<std::byte> buffer;
    for (json::object part = receive_reply(channel); part.contains("bytes");
         part = receive_reply(channel)) {
      buffer.resize(part.at("bytes").to_number<std::uint32_t>());
      channel.receive_bytes(buffer);
      sink(media::as_text(buffer), part.at("total").to_number<std::uint64_t>());
    }
  }

  storage::Findings run(const Chore& chore, const storage::ProgressHandler& progress) override {
    const Channel channel = ask({{"command", "chore"},
                                 {"kind", static_cast<int>(chore.kind)},
                                 {"disk", media::to_base64(chore.disk.native())},
                                 {"clips", json::array(chore.clips.begin(), chore.clips.end())},
                                 {"copies", chore.copies}});
    json::object reply = receive_reply(channel);
    for (; reply.contains("task"); reply = receive_reply(channel)) progress(to_progress(reply));
    return to_findings(reply);
  }

  json::array disks() override {
    return receive_reply(ask({{"command", "disks"}})).at("disks").as_array();
  }

 private:
  [[nodiscard]] Channel ask(json::object request) const {
    auto channel = Channel::connect(library_);
    if (!channel) throw ChannelClosed("the server has stopped; run the command again");
    request["version"] = kControlVersion;
    channel->send(request);
    return std::move(*channel);
  }

  std::filesystem::path library_;
};

}  // namespace

std::unique_ptr<Librarian> make_remote_librarian(std::filesystem::path library) {
  return std::make_unique<RemoteLibrarian>(std::move(library));
}

}  // namespace stripecast::server
