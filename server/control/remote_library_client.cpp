
#include "server/control/control_channel.hpp"
#include "server/control/library_client.hpp"
#include "server/control/reports.hpp"
#include "support/bytes.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

json::object receive_reply(const ControlChannel& channel) {
  json::object reply = channel.receive();
  if (const json::value* error = reply.if_contains("error")) {
    throw std::runtime_error(std::string(error->as_string()));
  }
  return reply;
}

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
      receive_reply(channel);  // It may have said why.
      throw;
    }
    receive_reply(channel);
  }

  void remove(std::span<const std::string> names) override {
    receive_reply(ask({{"command", "remove"}, {"names", json::array(names.begin(), names.end())}}));
  }

  storage::Catalog catalog() override { return storage::Catalog(library_); }

  void refresh() override {
    if (catalog().node()) receive_reply(ask({{"command", "refresh"}}));
  }

  void export_blob(const std::string& name, std::optional<storage::ClipId> id,
                   const std::string& role, const Sink& sink) override {
    json::object request{{"command", "export"}, {"name", name}, {"role", role}};
    if (id) request["id"] = static_cast<std::int64_t>(*id);
    const ControlChannel channel = ask(std::move(request));
    std::vector<std::byte> buffer;
    for (json::object part = receive_reply(channel); part.contains("bytes");
         part = receive_reply(channel)) {
      buffer.resize(part.at("bytes").to_number<std::uint32_t>());
      channel.receive_bytes(buffer);
      sink(as_text(buffer), part.at("total").to_number<std::uint64_t>());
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
    const ControlChannel channel = ask(std::move(request));
    json::object reply = receive_reply(channel);
    for (; reply.contains("task"); reply = receive_reply(channel)) progress(to_progress(reply));
    return to_repair_report(reply);
  }

  json::array disks() override {
    return receive_reply(ask({{"command", "disks"}})).at("disks").as_array();
  }

 private:
  [[nodiscard]] ControlChannel ask(json::object request) const {
    auto channel = ControlChannel::connect(library_);
    if (!channel) throw ChannelClosed("the server has stopped; run the command again");
    request["version"] = kControlVersion;
    channel->send(request);
    return std::move(*channel);
  }

  std::filesystem::path library_;
};

}  // namespace

std::unique_ptr<LibraryClient> make_remote_client(std::filesystem::path library) {
  return std::make_unique<RemoteLibraryClient>(std::move(library));
}

}  // namespace stripecast::server
