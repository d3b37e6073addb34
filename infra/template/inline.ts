import { frozenProbeContent } from "../probe/document.js";
import { type Template, templateText } from "./text.js";

/** The most that CloudFormation takes in a request. */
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
 * The stack for pipelines that send it in the request. They upload only the zip, so the template can refer to
 * nothing else, and a probe that outgrows the request gives way to the frozen one. Where even that does not
 * fit, the pipeline already goes through S3, and gets the current probe.
 */
export function inlineTemplate(template: Template): InlineTemplate {
  const current = { text: templateText(template), hasFrozenProbe: false };
  if (current.text.length <= INLINE_TEMPLATE_BYTES) return current;
  const text = templateText(withFrozenProbe(template));
  return text.length <= INLINE_TEMPLATE_BYTES ? { text, hasFrozenProbe: true } : current;
}
