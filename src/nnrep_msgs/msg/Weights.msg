# A fully connected network, and what is proved of it.

uint32[] widths       # The number of inputs, then each layer's number of nodes.
float32[] parameters  # Each layer's weights, row by row, then its bias; no unit.
uint8[] certificate   # The certificate's JSON, compressed with zlib; empty if there is none.
string[] activations  # One for each layer, such as elu or clip:-1:1. Empty means a ReLU after each but the last.
bool relu_assumed     # True if the network's file recorded no activations.
