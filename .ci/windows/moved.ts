// Moves a Linux case to the paths that the agent has on Windows.

export const DATA = "C:\\ProgramData\\Amazon\\AmazonCloudWatchAgent";
export const PROGRAMS = "C:\\Program Files\\Amazon\\AmazonCloudWatchAgent";

const HOME = "/opt/aws/amazon-cloudwatch-agent";
const PLACES = [
  [`${HOME}/etc/amazon-cloudwatch-agent.d`, `${DATA}/Configs`],
  [`${HOME}/etc`, DATA],
  [`${HOME}/logs`, `${DATA}/Logs`],
  [`${HOME}/bin/amazon-cloudwatch-agent`, `${PROGRAMS}/amazon-cloudwatch-agent.exe`],
  ["", "C:"],
];

export const stateOf = (path) => `${DATA}\\Logs\\state\\${path.replace(/[\\/ :]/g, "_")}`;

function movePath(path) {
  const [from, to] = PLACES.find(([place]) => path.startsWith(place));
  return (to + path.slice(from.length)).replaceAll("/", "\\");
}

function moveFile([path, content]) {
  const text = content.text ?? content;
  const withText = (moved) => ({ ageMinutes: content.ageMinutes, text: moved });
  if (path.endsWith(".toml")) {
    const moved = text.replace(/(?<=^ *(?:file_path|logfile|file_state_folder) = )"(\/.*)"/gm, (_, value) =>
      JSON.stringify(movePath(value)),
    );
    return [movePath(path), withText(moved.replace(/^ *run_as_user = .*\n/m, ""))];
  }
  const followed = path.includes("/logs/state/") && /^\/.*/m.exec(text)?.[0];
  if (!followed) return [movePath(path), content];
  return [stateOf(movePath(followed)), withText(text.replace(followed, () => movePath(followed)))];
}

export function moveToWindows({ files, later, ...rest }) {
  const toml = files[`${HOME}/etc/amazon-cloudwatch-agent.toml`] ?? "";
  const user = /run_as_user = "(?!root")(.+)"/.exec(toml.text ?? toml)?.[1];
  return {
    ...rest,
    account: user && `.\\${user}`,
    files: Object.fromEntries(Object.entries(files).map(moveFile)),
    later: later && moveToWindows(later),
  };
}
