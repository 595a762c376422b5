// The user's AWS profile, from the files that the AWS command line reads.
import { StoreError } from '../../errors.js';

type Section = Record<string, string | undefined>;

export interface Profile {
  name: string;
  exists: boolean;
  /** Whether it holds keys, or names a way to get them: a role, a login or a program. */
  givesCredentials: boolean;
  region?: string;
  endpoint?: string;
  ignoresEndpoints: boolean;
  /** Whether the bucket goes in the host's name even on a server other than AWS. */
  hostStyle: boolean;
  caBundle?: string;
}

const CREDENTIAL_FIELD =
  /^(aws_access_key_id|role_arn|credential_process|login_session|sso_(session|start_url|account_id))$/;

export async function readProfile(name: string): Promise<Profile> {
  // The SDK has no public way to read a profile. This is its own parser, so the two always agree.
  const { parseKnownFiles } = await import('@smithy/core/config');
  if (typeof parseKnownFiles !== 'function') {
    throw new StoreError(
      'this version of @smithy/core cannot read AWS profiles: reinstall hushtable',
    );
  }
  const sections: Record<string, Section> = await parseKnownFiles({ ignoreCache: true });
  const section = (key: string): Section | undefined =>
    Object.hasOwn(sections, key) ? sections[key] : undefined;
  const fields = section(name) ?? {};
  const services = fields.services === undefined ? {} : section(`services.${fields.services}`);
  if (services === undefined) {
    throw new StoreError(
      `the AWS profile "${name}" names the section [services ${fields.services}], which is missing`,
    );
  }
  return {
    name,
    exists: section(name) !== undefined,
    givesCredentials: Object.keys(fields).some((field) => CREDENTIAL_FIELD.test(field)),
    region: fields.region,
    endpoint: services['s3.endpoint_url'] ?? fields.endpoint_url,
    ignoresEndpoints: fields.ignore_configured_endpoint_urls?.toLowerCase() === 'true',
    hostStyle: fields['s3.addressing_style'] === 'virtual',
    caBundle: fields.ca_bundle,
  };
}
