// The Submission screen.
import { openViewer } from "./viewer.js";

openViewer();
