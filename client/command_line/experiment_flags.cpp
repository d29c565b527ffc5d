#include "client/command_line/command.hpp"
#include "client/experiments/experiments.hpp"
#include "support/cli_values.hpp"

namespace stripecast::client {
namespace {

class ExperimentCommand final : public Command {
 public:
  explicit ExperimentCommand(CLI::App& app)
      : Command(app, "experiment", "Repeat a published experiment") {
    add_choice_option(flags(), "NAME", experiment_, kExperiments, "Which")->required();
  }

  Work prepare() override {
    return [experiment = experiment_, seed = common().seed] { return experiment(seed); };
  }

 private:
  Experiment experiment_ = nullptr;
};

}  // namespace

std::unique_ptr<Command> define_experiment(CLI::App& app) {
  return std::make_unique<ExperimentCommand>(app);
}

}  // namespace stripecast::client
