"""The stage `export`: one learner as a folder that `sabrnet.load` opens, and as ONNX."""
