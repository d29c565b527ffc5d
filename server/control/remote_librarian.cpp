#include <algorithm>

#include "media/bytes.hpp"
#include "media/text/encoding.hpp"
#include "server/control/channel.hpp"
#include "server/control/librarian.hpp"
#include "server/control/reports.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

json::object receive_reply(const Channel& channel) {
  json::object reply = channel.receive();
  if (const json::value* error = reply.if_contains("error")) {
    throw std::runtime_error(std::string(error->as_string()));
  }
  return reply;
}

// The other end is in control_server.cpp.
class RemoteLibrarian final : public Librarian {
 public:
  explicit RemoteLibrarian(std::filesystem::path library) : library_(std::move(library)) {}

  void add(const NewClip& clip) override {
    json::object request = describe(clip);
    request["command"] = "add";
    const Channel channel = ask(std::move(request));
    try {
      for (const NewBlob& blob : clip.blobs)
        pour(blob, [&channel](std::string_view bytes) { channel.send_bytes(bytes); });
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
    const Channel channel = ask(std::move(request));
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
