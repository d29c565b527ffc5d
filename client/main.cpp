#include "client/command_line/command_line.hpp"

int main(int argc, char** argv) { return stripecast::client::run_command_line(argc, argv); }
