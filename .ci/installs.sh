#!/usr/bin/env bash
# installs.sh SCRATCH: installs the package into empty projects, from the tarball in SCRATCH and from git, and uses it.
# One project has the oldest peers that package.json allows.
set -euo pipefail

scratch=$1
repo=$PWD
version_of() { node -p "require('$repo/node_modules/$1/package.json').version"; }
oldest() { node -p "require('$repo/package.json').peerDependencies['$1'].slice(1)"; }

# try MODULE_TYPE SPEC WHICH_PEERS
try() {
  mkdir "$scratch/$1"
  cd "$scratch/$1"
  echo "{ \"private\": true, \"type\": \"$1\" }" >package.json
  npm install --no-audit --no-fund "$2" "aws-cdk-lib@$("$3" aws-cdk-lib)" "constructs@$("$3" constructs)" \
    "typescript@$(version_of typescript)" @types/node@20
  test ! -e node_modules/esbuild

  npx agent-watchdog demo --html mail.html >report.md
  grep "^# FAILING" report.md

  cat >app.ts <<'END'
import { App, Stack } from "aws-cdk-lib";
import { AgentWatchdog } from "cloudwatch-agent-watchdog";
const app = new App({ outdir: "cdk.out" });
new AgentWatchdog(new Stack(app, "Ops"), "Watchdog", { from: "a@example.com", to: ["b@example.com"] });
app.synth();
END
  cat >company.ts <<'END'
import { App } from "aws-cdk-lib";
import { CompanyStack } from "./company-stack.js";
const app = new App({ outdir: "company.out" });
const env = { account: "123456789012", region: "eu-west-1" };
new CompanyStack(app, "Ops", { env, regions: ["eu-west-1", "us-east-1"] });
app.synth();
END
  cp "$repo/test/release/user-program.ts" "$repo/examples/company-stack.ts" .
  npx tsc --strict --module nodenext --target es2022 --types node app.ts company.ts user-program.ts
  node app.js
  grep -q AWS::SSM::Document cdk.out/Ops.template.json
  node company.js
  grep -q AWS::SSM::Document company.out/Ops-Probe-us-east-1.template.json

  cd "$repo"
  node --import tsx .ci/shipped-bundle.ts "$scratch/$1"/cdk.out/asset.*/index.mjs
}

try commonjs "$(echo "$scratch"/*.tgz)" oldest
try module "git+file://$repo" version_of
