
#include <thread>

#include "server/control/control_channel.hpp"
#include "server/control/library_client.hpp"
#include "server/control/reports.hpp"
#include "support/bytes.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

// The other end is in control_server.cpp.
class RemoteLibraryClient final : public LibraryClient {
 public:
  explicit RemoteLibraryClient(std::filesystem::path library) : library_(std::move(library)) {}

  void add(const NewClip& clip) override {
    json::object request = describe(clip);
    request["command"] = "add";
    const ControlChannel channel = ask(std::move(request));
    try {
      for (const NewBlob& blob : clip.blobs)
        stream_blob(blob, [&channel](std::string_view bytes) { channel.send_bytes(bytes); });
    } catch (const ChannelClosed&) {
      channel.receive_reply();  // It may have said why.
      throw;
    }
    channel.receive_reply();
  }

  void rename(const std::string& old_name, const std::string& name) override {
    ask({{"command", "rename"}, {"clip", old_name}, {"name", name}}).receive_reply();
  }

  void revoke_link(const std::string& clip, const std::string& link,
                   std::chrono::sys_seconds expiry) override {
    ask({{"command", "revoke link"},
         {"clip", clip},
         {"link", link},
         {"expiry", expiry.time_since_epoch().count()}})
        .receive_reply();
  }

  void remove(std::span<const std::string> names) override {
    ask({{"command", "remove"}, {"names", json::array(names.begin(), names.end())}})
        .receive_reply();
  }

  storage::Catalog catalog() override { return storage::Catalog(library_); }

  void refresh() override {
    if (catalog().node()) ask({{"command", "refresh"}}).receive_reply();
  }

  void read(storage::ClipId clip, const BlobRange& range, const Sink& sink) override {
    json::object request = describe(range);
    request.insert({{"command", "read"}, {"clip", static_cast<std::int64_t>(clip)}});
    const ControlChannel channel = ask(std::move(request));
    std::vector<std::byte> buffer;
    for (json::object part = channel.receive_reply(); part.contains("bytes");
         part = channel.receive_reply()) {
      buffer.resize(part.at("bytes").to_number<std::uint32_t>());
      channel.receive_bytes(buffer);
      sink(as_text(buffer));
    }
  }

  storage::RepairReport run(const MaintenanceRequest& work,
                            const storage::ProgressHandler& progress) override {
    json::object request{{"command", "maintain"},
                         {"kind", static_cast<int>(work.kind)},
                         {"disk", to_base64(work.disk.native())},
                         {"clips", json::array(work.clips.begin(), work.clips.end())},
                         {"copies", work.copies}};
    if (work.extent_size) request["extent_size"] = *work.extent_size;
    if (work.drive) request["drive"] = *work.drive;
    const ControlChannel channel = ask(std::move(request));
    json::object reply = channel.receive_reply();
    for (; reply.contains("task"); reply = channel.receive_reply()) progress(to_progress(reply));
    return to_repair_report(reply);
  }

  json::array disks() override {
    return ask({{"command", "disks"}}).receive_reply().at("disks").as_array();
  }

 private:
  [[nodiscard]] ControlChannel ask(json::object request) const {
    constexpr std::chrono::milliseconds kPause{200};
    auto channel = ControlChannel::connect(library_);
    // A server that is handing over is soon followed by the next.
    const auto give_up = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (!channel && std::chrono::steady_clock::now() < give_up &&
           ControlChannel::connect(library_, kHandOverSocket)) {
      std::this_thread::sleep_for(kPause);
      channel = ControlChannel::connect(library_);
    }
    if (!channel) channel = ControlChannel::connect(library_);
    if (!channel) throw ChannelClosed("the server has stopped; run the command again");
    channel->send_request(std::move(request));
    return std::move(*channel);
  }

  std::filesystem::path library_;
};

}  // namespace

std::unique_ptr<LibraryClient> make_remote_client(std::filesystem::path library) {
  return std::make_unique<RemoteLibraryClient>(std::move(library));
}

}  // namespace stripecast::server
