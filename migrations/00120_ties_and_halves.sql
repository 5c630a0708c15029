-- +goose Up

-- The organizations that answer for each person, some listed more than once. The lowest rank is their home.
-- A patient or member of staff who also acts as a delegate stays the charge of their own organization.
CREATE VIEW ties AS
    SELECT id AS person_id, organization_id, CAST('patient' AS text) AS capacity, 0 AS rank FROM patients
    UNION ALL
    SELECT person_id, organization_id, CAST('staff' AS text), CASE WHEN home THEN 1 ELSE 2 END FROM affiliations
    UNION ALL
    SELECT person_id, organization_id, CAST('delegate' AS text), 3 FROM identity_checks c
    WHERE NOT EXISTS (SELECT FROM patients WHERE id = c.person_id)
        AND NOT EXISTS (SELECT FROM affiliations WHERE person_id = c.person_id);

-- The code that restores a staff account comes in two halves, from two people.
ALTER TABLE invitations
    -- The second half, until someone is shown it.
    ADD sealed_half bytea,
    ADD seconded_by uuid REFERENCES people
        CONSTRAINT a_third_person_seconds CHECK (seconded_by <> issued_by AND seconded_by <> person_id);
CREATE INDEX invitations_to_second ON invitations (organization_id) WHERE sealed_half IS NOT NULL AND state = 'open';
