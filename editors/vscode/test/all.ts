/** All tests, in one process so that one VS Code runs at a time. */
import "./editor.test";
import "./typing.test";
import "./project.test";
