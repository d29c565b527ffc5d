#include <fmt/format.h>

#include "media/bytes.hpp"
#include "server/clips/clip.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/librarian.hpp"
#include "storage/library/blob_reader.hpp"
#include "storage/library/clip_writer.hpp"

namespace stripecast::server {
namespace {

class LocalLibrarian final : public Librarian {
 public:
  explicit LocalLibrarian(std::shared_ptr<storage::Library> library)
      : library_(std::move(library)) {}

  void add(const NewClip& clip) override {
    check_clip_name(clip.name);
    storage::ClipWriter writer(*library_, clip.name, clip.replaces);
    for (const NewBlob& blob : clip.blobs) {
      writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next);
    }
    writer.commit(clip.details);
  }

  void remove(std::span<const std::string> names) override { library_->remove(names); }

  void export_clip(const std::string& name, const Sink& sink) override {
    storage::ClipHandle manifest = library_->find(name);
    if (!manifest) throw std::runtime_error(fmt::format("there is no clip named \"{}\"", name));
    const Clip clip(std::move(manifest));
    const storage::Blob& mp4 = clip.main().mp4;
    read_blob(library_->engine(), clip.manifest, mp4,
              [&](std::span<const std::byte> bytes) { sink(media::as_text(bytes), mp4.bytes); });
  }

 private:
  std::shared_ptr<storage::Library> library_;
};

}  // namespace

std::unique_ptr<Librarian> make_local_librarian(std::shared_ptr<storage::Library> library) {
  return std::make_unique<LocalLibrarian>(std::move(library));
}

}  // namespace stripecast::server
