-- +goose Up

-- PostgreSQL sets up every subquery of a statement each time it runs, needed or not. As functions, these
-- cost nothing until they are called, which for most requests is never.

-- +goose StatementBegin
CREATE FUNCTION is_affiliated(person uuid) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN EXISTS (SELECT FROM affiliations WHERE person_id = person);
END
$$;

CREATE FUNCTION notice_sent_at(notice text) RETURNS timestamptz LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN (SELECT sent_at FROM notices WHERE key = notice);
END
$$;

CREATE FUNCTION organization_name(organization uuid) RETURNS text LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN (SELECT name FROM organizations WHERE id = organization);
END
$$;

-- Where a person's events are filed: the organization that has their file or, failing that,
-- their home as staff, or the one that last checked their identity.
CREATE FUNCTION organization_of(person uuid) RETURNS uuid LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    filed uuid := (SELECT organization_id FROM patients WHERE id = person);
BEGIN
    IF filed IS NOT NULL THEN
        RETURN filed;
    END IF;
    RETURN coalesce(
        (SELECT organization_id FROM affiliations WHERE person_id = person AND home),
        (SELECT organization_id FROM identity_checks WHERE person_id = person ORDER BY sequence DESC LIMIT 1));
END
$$;
-- +goose StatementEnd

-- An account, its owner, and everything that decides with the clock what they may do. Every request reads one row.
-- account_facts gives the same facts in a form that suits a scan of many.
CREATE VIEW standings AS
    SELECT a.person_id, a.user_id, a.password_set_at, a.sealed_seed, a.terms_version, a.created_at, a.last_sign_in_at,
        a.passkeys, a.phone_sealed, a.phone_channel, a.questions, a.confirmed_email,
        p.given_name, p.middle_name, p.family_name, p.birth_date, p.email, p.phone, p.language, p.level,
        a.suspended_at, a.suspended_until, a.revoked_at, a.idle_since,
        held.posts IS NOT NULL OR t.id IS NULL AND is_affiliated(a.person_id) AS staff,
        t.deceased IS TRUE AS deceased, notice_sent_at(a.idle_notice) AS notified_at,
        t.id IS NOT NULL AS is_patient, held.posts
    FROM accounts a LEFT JOIN people p ON p.id = a.person_id LEFT JOIN patients t ON t.id = a.person_id,
        LATERAL (
            SELECT json_agg(json_build_object(
                'role', role, 'organization_id', organization_id, 'organization_name', organization_name(organization_id))) AS posts
            FROM (SELECT role, organization_id FROM staff_roles WHERE person_id = a.person_id AND ended_at IS NULL ORDER BY id) live
        ) held;

-- Everyone signing in to one service would take turns to share a lock on its row, and on their organization's.
-- Neither can go: a connection is only ever disabled, and the rights behind a grant refer to the organization for good.
ALTER TABLE service_grants
    DROP CONSTRAINT service_grants_connection_id_fkey,
    DROP CONSTRAINT service_grants_organization_id_fkey;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON connections
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A patient's list of apps includes those that their delegates agreed to.
CREATE INDEX ON consents (patient_id) WHERE withdrawn_at IS NULL;
