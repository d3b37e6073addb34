import { frozenProbeContent } from "../probe/document.js";
import { type Template, templateText } from "./text.js";

/** The largest template that CloudFormation accepts in a request body. */
export const INLINE_TEMPLATE_BYTES = 51_200;

export interface InlineTemplate {
  text: string;
  hasFrozenProbe: boolean;
}

type Resource = { Type?: string; Properties?: object };

function withFrozenProbe(template: Template): Template {
  const resources = Object.entries<Resource>(template.Resources).map(([id, resource]) => [
    id,
    resource.Type === "AWS::SSM::Document"
      ? { ...resource, Properties: { ...resource.Properties, Content: frozenProbeContent() } }
      : resource,
  ]);
  return { ...template, Resources: Object.fromEntries(resources) };
}

/**
 * The template for pipelines that send it in the request body. They upload only the zip, so the template cannot refer
 * to other files. If it is too large with the current probe, it uses the frozen probe. If it is still too large, the
 * pipeline must already deploy through S3, so it keeps the current probe.
 */
export function inlineTemplate(template: Template): InlineTemplate {
  const current = { text: templateText(template), hasFrozenProbe: false };
  if (current.text.length <= INLINE_TEMPLATE_BYTES) return current;
  const text = templateText(withFrozenProbe(template));
  return text.length <= INLINE_TEMPLATE_BYTES ? { text, hasFrozenProbe: true } : current;
}
