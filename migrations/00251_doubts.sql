-- +goose Up

-- The record that now stands for a person: their own, unless it was merged or closed as a duplicate.
-- +goose StatementBegin
CREATE FUNCTION standing_record(person uuid) RETURNS uuid LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    seen uuid[] := ARRAY[person];
    next uuid;
BEGIN
    LOOP
        next := coalesce(
            (SELECT merged_into FROM patients WHERE id = person),
            (SELECT same_as FROM apparent_duplicates WHERE person_id = person AND same_as IS NOT NULL LIMIT 1));
        IF next IS NULL OR next = ANY (seen) THEN
            RETURN person;
        END IF;
        person := next;
        seen := seen || next;
    END LOOP;
END
$$;
-- +goose StatementEnd

-- These cases are rare, so the two views below read them all.
CREATE INDEX cases_about_identity ON account_cases (ground) WHERE ground IN ('false_information', 'fraud', 'compromise');

-- Suspensions for likely false information that have no findings (2.1.3a). Only findings end one:
-- it outlasts a revocation, and follows a record into the one that takes its place.
CREATE VIEW doubts AS
    SELECT id AS case_id, organization_id, standing_record(person_id) AS person_id, closed_at IS NULL AS in_force
    FROM account_cases c
    WHERE ground = 'false_information' AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id AND kind = 'findings');

-- Revocations after which no earlier check counts (3.2d). IDs are in the order of time.
CREATE VIEW voiding_revocations AS
    SELECT id AS case_id, organization_id, standing.id_now AS person_id,
        EXISTS (SELECT FROM identity_checks k
            WHERE k.person_id = standing.id_now AND k.id > c.id AND k.passed AND k.method IN ('in_person', 'video')) AS documents_seen_since
    FROM account_cases c, standing_record(c.person_id) standing (id_now)
    WHERE ground IN ('fraud', 'compromise');

-- Suspensions of registrars that no request of the responsible person has lifted (3.1.1a).
-- One that ended in the role being revoked is no longer in force, but was never lifted either.
CREATE VIEW registrar_suspensions AS
    SELECT s.person_id, s.organization_id, count(later.id) = 0 AS in_force
    FROM registrar_requests s LEFT JOIN registrar_requests later
        ON later.person_id = s.person_id AND later.organization_id = s.organization_id AND later.outcome = 'granted' AND later.id > s.id
    WHERE s.action = 'suspend' AND s.outcome = 'granted'
    GROUP BY s.id
    HAVING count(*) FILTER (WHERE later.action IN ('approve', 'reinstate')) = 0;

-- First officers whose AL3 still rests on the operator's word alone (3.5a, 3.6a).
CREATE VIEW papers_due AS
    SELECT id AS person_id FROM people p
    WHERE level = 3
        AND id IN (SELECT person_id FROM staff_roles WHERE role = 'registration_authority' AND granted_by IS NULL)
        AND NOT EXISTS (SELECT FROM registrations WHERE person_id = p.id AND level = 3);

-- A licence's key no longer has the words that people write around the number, such as the college's initials.
UPDATE designations SET licence_key = ltrim(regexp_replace(
        regexp_replace(lower(licence), '[a-z]{3,}|(?<![a-z])(no|nr|n|on|dr|md|rn|np|ec|ia)(?![a-z])', '', 'g'),
        '[^a-z0-9]', '', 'g'), '0')
    WHERE licence ~ '[1-9]';
