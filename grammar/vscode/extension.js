const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("lpdsl").get("path"), args: ["lsp"] };
  client = new LanguageClient("lpdsl", server, { documentSelector: [{ language: "lp-spec" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
