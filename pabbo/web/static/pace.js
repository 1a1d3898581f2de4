// Telling a new step from the second half of a double click, a double tap or a bouncing key.

const DOUBLE = 500; // milliseconds: the default of Windows and macOS for a double click
const GLANCE = 200; // milliseconds: nobody reacts sooner to a question that has just appeared

let last = { command: null, time: -Infinity };
let appeared = -Infinity;

export const noteCommand = (command) => (last = { command, time: performance.now() });
export const noteQuestion = () => (appeared = performance.now());

/** The milliseconds until a click can be meant for the question that is on the screen. */
export const untilSeen = () => Math.max(last.time + DOUBLE, appeared + GLANCE) - performance.now();

/** Whether this same command was given a moment ago. */
export const isRepeat = (command) => last.command === command && performance.now() < last.time + DOUBLE;

/** A click listener that ignores what the system counts as a double click, however slow it is. */
export const single = (act) => (event) => event.detail < 2 && act();
