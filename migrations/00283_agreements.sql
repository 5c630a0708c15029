-- +goose Up

-- Who accepted which version of which audience's terms (6a), and who signed the confidentiality agreement (4.3.3b).
CREATE TABLE agreements (
    id          uuid PRIMARY KEY,
    person_id   uuid NOT NULL REFERENCES people,
    audience    text NOT NULL CHECK (audience IN ('patient', 'delegate', 'staff', 'confidentiality')),
    version     integer NOT NULL,
    -- For one on paper: the officer who saw it, the day it was signed, and where it is filed.
    recorded_by uuid REFERENCES people CHECK (recorded_by IS NULL OR recorded_by <> person_id AND audience = 'confidentiality'),
    signed_on   date CHECK ((signed_on IS NULL) = (recorded_by IS NULL)),
    reference   text NOT NULL CHECK ((reference = '') = (recorded_by IS NULL)),
    recorded_at timestamptz NOT NULL,
    -- When the account was revoked, or a paper record withdrawn.
    lapsed_at   timestamptz
);
CREATE UNIQUE INDEX one_agreement_in_force ON agreements (person_id, audience, version) WHERE lapsed_at IS NULL;
CREATE INDEX ON agreements (person_id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON agreements
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER only_lapses BEFORE UPDATE OF id, person_id, audience, version, recorded_by, signed_on, reference, recorded_at ON agreements
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Until now everyone accepted the patients' terms. Staff and delegates are asked for their own.
INSERT INTO agreements (id, person_id, audience, version, reference, recorded_at, lapsed_at)
SELECT gen_random_uuid(), a.person_id, 'patient', a.terms_version, '', coalesce(accepted.at, a.created_at), a.revoked_at
FROM accounts a LEFT JOIN (
    SELECT person_id, max(at) AS at FROM audit_events WHERE kind = 'account.terms_accepted' GROUP BY person_id
) accepted USING (person_id)
WHERE a.terms_version > 0;

-- The texts that an enrolment under way has accepted.
ALTER TABLE enrolments ADD terms_accepted text NOT NULL DEFAULT '';

-- Every request asks these two. As functions they are planned once for each connection.

-- +goose StatementBegin
CREATE FUNCTION is_delegate(person uuid) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN EXISTS (SELECT FROM open_delegations WHERE delegate_id = person AND started_at IS NOT NULL);
END
$$;

CREATE FUNCTION texts_accepted(person uuid) RETURNS text LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN (SELECT coalesce(string_agg(audience || ':' || version, ' '), '') FROM agreements WHERE person_id = person AND lapsed_at IS NULL);
END
$$;
-- +goose StatementEnd
