package demo

// story writes a fictional medical history.
type story func(*record)

const aYear = 365

var (
	bloodPressure = labTest{loinc: "85354-9", name: words{"Blood pressure", "Tension artérielle"}}
	systolic      = labTest{"8480-6", words{"Top number (systolic)", "Chiffre du haut (systolique)"}, "mmHg", "90", "139"}
	diastolic     = labTest{"8462-4", words{"Bottom number (diastolic)", "Chiffre du bas (diastolique)"}, "mmHg", "60", "89"}
	a1c           = labTest{"4548-4", words{"Average blood sugar (A1c)", "Glycémie moyenne (A1c)"}, "%", "4.0", "6.0"}
	ldl           = labTest{"22748-8", words{"LDL cholesterol", "Cholestérol LDL"}, "mmol/L", "", "3.50"}
	hdl           = labTest{"14646-4", words{"HDL cholesterol", "Cholestérol HDL"}, "mmol/L", "1.00", ""}
	filtration    = labTest{"62238-1", words{"Kidney function (eGFR)", "Fonction rénale (DFGe)"}, "mL/min", "60", ""}
	potassium     = labTest{"2823-3", words{"Potassium", "Potassium"}, "mmol/L", "3.5", "5.2"}
	clotting      = labTest{"6301-6", words{"Blood clotting (INR)", "Coagulation (RIN)"}, "", "2.0", "3.0"}
	tsh           = labTest{"3016-3", words{"Thyroid test (TSH)", "Test de la thyroïde (TSH)"}, "mIU/L", "0.32", "4.00"}
	hemoglobin    = labTest{"718-7", words{"Hemoglobin", "Hémoglobine"}, "g/L", "120", "170"}
	ferritin      = labTest{"2276-4", words{"Iron stores (ferritin)", "Réserves de fer (ferritine)"}, "µg/L", "30", "300"}
	lungFunction  = labTest{"20152-5", words{"Breathing test (FEV1)", "Test respiratoire (VEMS)"}, "%", "80", "120"}
	peanutIgE     = labTest{"6206-7", words{"Peanut antibodies (IgE)", "Anticorps contre l’arachide (IgE)"}, "kU/L", "", "0.35"}

	fluShot       = words{"Flu vaccine", "Vaccin contre la grippe"}
	covidShot     = words{"COVID-19 vaccine", "Vaccin contre la COVID-19"}
	tetanusShot   = words{"Tetanus, diphtheria and whooping cough vaccine", "Vaccin contre le tétanos, la diphtérie et la coqueluche"}
	pneumoniaShot = words{"Pneumococcal vaccine", "Vaccin contre le pneumocoque"}
	measlesShot   = words{"Measles, mumps and rubella vaccine", "Vaccin contre la rougeole, les oreillons et la rubéole"}

	eachMorning  = words{"Take 1 tablet every morning", "Prendre 1 comprimé chaque matin"}
	eachEvening  = words{"Take 1 tablet every evening", "Prendre 1 comprimé chaque soir"}
	hypertension = words{"High blood pressure", "Hypertension artérielle"}
	followUp     = words{"Follow-up visit", "Visite de suivi"}
	checkUp      = words{"Check-up", "Bilan de santé"}
	visitNote    = words{"Visit note", "Note de consultation"}
)

func diabetes(r *record) {
	illness := words{"Type 2 diabetes", "Diabète de type 2"}
	r.allergy(31*aYear, "high", words{"Penicillin", "Pénicilline"}, words{"Hives and swollen lips", "Urticaire et enflure des lèvres"})
	r.condition(9*aYear, ongoing, illness)
	r.condition(12*aYear+80, ongoing, hypertension)
	r.condition(410, 21, words{"Bronchitis", "Bronchite"})
	r.prescribe("active", words{"Metformin 500 mg", "Metformine 500 mg"},
		words{"Take 2 tablets twice a day, with meals", "Prendre 2 comprimés 2 fois par jour, en mangeant"}, illness, 0, 182, 364, 546)
	r.prescribe("active", words{"Ramipril 5 mg", "Ramipril 5 mg"}, eachMorning, hypertension, 182, 546)
	r.prescribe("stopped", words{"Gliclazide 30 mg", "Gliclazide 30 mg"}, eachMorning, illness, 728)
	r.results(a1c, 91, "8.4 8.1 7.6 7.7 7.2 7.0 6.8")
	r.results(bloodPressure, 91, "152/92 146/90 141/86 138/84 134/82 131/79")
	r.results(filtration, 182, "78 76 77")
	r.results(ldl, aYear, "2.41 1.94")
	r.vaccinate(fluShot, 40, 40+aYear, 40+2*aYear)
	r.vaccinate(pneumoniaShot, 3*aYear)
	r.visit("AMB", words{"Diabetes follow-up", "Suivi du diabète"}, -91, 0, 182, 364, 546)
	r.visit("VR", words{"Call about a cough", "Appel au sujet d’une toux"}, 410)
	r.note(0, visitNote, words{
		"# How things are\nFeeling well and walking most days. A1c is 6.8%, under our goal of 7% for the first time. Feet are healthy.\n\n" +
			"# Plan\n- Keep the same medications\n- Blood test in 3 months\n- Eye exam once a year",
		"# État actuel\nSe sent bien et marche presque tous les jours. L’A1c est à 6,8 %, sous notre cible de 7 % pour la première fois. Les pieds sont sains.\n\n" +
			"# Plan\n- Garder les mêmes médicaments\n- Prise de sang dans 3 mois\n- Examen de la vue chaque année",
	})
	r.pillSchedule(20)
	r.letter(130, words{"Eye exam report", "Rapport d’examen de la vue"},
		words{"No sign of diabetic eye disease. Next exam in one year.", "Aucun signe de rétinopathie. Prochain examen dans un an."})
}

func heart(r *record) {
	illness := words{"Irregular heartbeat (atrial fibrillation)", "Rythme cardiaque irrégulier (fibrillation auriculaire)"}
	r.allergy(14*aYear, "low", words{"Codeine", "Codéine"}, words{"Nausea", "Nausées"})
	r.condition(500, ongoing, illness)
	r.condition(7*aYear, ongoing, words{"Arthritis of the knee", "Arthrose du genou"})
	r.prescribe("active", words{"Warfarin 4 mg", "Warfarine 4 mg"}, eachEvening, illness, 0, 120, 240, 360, 497)
	r.prescribe("active", words{"Bisoprolol 2.5 mg", "Bisoprolol 2,5 mg"}, eachMorning, illness, 120, 497)
	r.painkiller(120, words{"Acetaminophen 500 mg", "Acétaminophène 500 mg"}, words{"knee pain", "douleur au genou"})
	r.results(clotting, 28, "1.6 2.1 2.6 3.4 2.8 2.4 2.2 2.5 2.7 2.4")
	r.results(bloodPressure, 120, "128/76 124/74 126/78")
	r.results(hemoglobin, aYear, "141 138")
	r.vaccinate(fluShot, 52, 52+aYear)
	r.vaccinate(covidShot, 52)
	r.visit("AMB", followUp, -45, 0, 120, 240, 360)
	r.visit("IMP", words{"Racing heartbeat", "Palpitations"}, 500)
	r.note(0, visitNote, words{
		"# How things are\nNo palpitations and no bleeding. INR has been in range for five months.\n\n# Plan\n- Same dose of warfarin\n- INR every 4 weeks",
		"# État actuel\nAucune palpitation ni aucun saignement. Le RIN est dans la cible depuis cinq mois.\n\n# Plan\n- Même dose de warfarine\n- RIN toutes les 4 semaines",
	})
	r.letter(497, words{"Hospital discharge summary", "Résumé d’hospitalisation"},
		words{"Three nights for atrial fibrillation. Went home well.", "Trois nuits pour fibrillation auriculaire. Retour à domicile."})
}

func kidneys(r *record) {
	r.allergy(20*aYear, "low", words{"Sulfa antibiotics", "Sulfamides"}, words{"Rash", "Éruption cutanée"})
	r.condition(3*aYear, ongoing, words{"Chronic kidney disease, stage 3", "Maladie rénale chronique, stade 3"})
	r.condition(16*aYear, ongoing, hypertension)
	r.condition(260, 9, words{"Gout attack", "Crise de goutte"})
	r.prescribe("active", words{"Candesartan 8 mg", "Candésartan 8 mg"}, eachMorning, hypertension, 0, aYear, 2*aYear)
	r.prescribe("completed", words{"Prednisone 20 mg", "Prednisone 20 mg"}, eachMorning, words{"Gout", "Goutte"}, 260)
	r.results(filtration, 182, "63 58 55 52 53 52")
	r.results(potassium, 182, "4.4 4.7 5.3 4.8")
	r.criticallyHigh(potassium, "6.4")
	r.results(bloodPressure, 182, "144/84 136/80 129/77")
	r.vaccinate(fluShot, 35, 35+aYear)
	r.vaccinate(words{"Shingles vaccine", "Vaccin contre le zona"}, 700, 820)
	r.visit("AMB", followUp, 0, 182, 260, aYear)
	r.visit("HH", words{"Home safety check", "Évaluation de la sécurité à domicile"}, 75)
	r.note(0, visitNote, words{
		"# How things are\nKidney function has been steady for a year.\n\n# Plan\n- Avoid ibuprofen and naproxen\n- Blood test in 6 months",
		"# État actuel\nLa fonction rénale est stable depuis un an.\n\n# Plan\n- Éviter l’ibuprofène et le naproxène\n- Prise de sang dans 6 mois",
	})
}

func thyroid(r *record) {
	illness := words{"Underactive thyroid", "Hypothyroïdie"}
	r.allergy(11*aYear, "low", words{"Latex", "Latex"}, words{"Itchy rash", "Éruption avec démangeaisons"})
	r.condition(480, ongoing, illness)
	r.condition(200, 12, words{"Sinus infection", "Sinusite"})
	r.prescribe("active", words{"Levothyroxine 75 mcg", "Lévothyroxine 75 mcg"}, eachMorning, illness, 0, 240)
	r.prescribe("stopped", words{"Levothyroxine 50 mcg", "Lévothyroxine 50 mcg"}, eachMorning, illness, 480)
	r.results(tsh, 120, "11.20 6.45 4.90 2.71 2.18")
	r.results(bloodPressure, 240, "118/76 121/74")
	r.results(hemoglobin, aYear, "139")
	r.vaccinate(fluShot, 45)
	r.vaccinate(tetanusShot, 4*aYear)
	r.visit("AMB", followUp, -180, 0, 240, 480)
	r.visit("VR", words{"Call about sinus pain", "Appel au sujet d’une douleur aux sinus"}, 200)
	r.note(0, visitNote, words{
		"# How things are\nEnergy is back to normal, and the thyroid test is in range.\n\n# Plan\n- Same dose, on an empty stomach\n- Blood test in 6 months",
		"# État actuel\nL’énergie est revenue et le test de la thyroïde est normal.\n\n# Plan\n- Même dose, à jeun\n- Prise de sang dans 6 mois",
	})
	r.letter(450, words{"Thyroid ultrasound", "Échographie de la thyroïde"}, words{"Normal size. No nodules.", "Taille normale. Aucun nodule."})
}

func cholesterol(r *record) {
	illness, sprain := words{"High cholesterol", "Taux de cholestérol élevé"}, words{"Sprained ankle", "Entorse de la cheville"}
	r.allergy(6*aYear, "high", words{"Wasp stings", "Piqûres de guêpe"}, words{"Trouble breathing", "Difficulté à respirer"})
	r.condition(550, ongoing, illness)
	r.condition(150, 35, sprain)
	r.prescribe("active", words{"Rosuvastatin 10 mg", "Rosuvastatine 10 mg"}, eachEvening, illness, 0, aYear)
	r.prescribe("completed", words{"Naproxen 375 mg", "Naproxène 375 mg"},
		words{"Take 1 tablet twice a day for 5 days", "Prendre 1 comprimé 2 fois par jour pendant 5 jours"}, sprain, 150)
	r.results(ldl, 182, "5.32 5.10 3.62 2.84")
	r.results(hdl, 182, "0.94 1.02 1.11 1.18")
	r.results(a1c, aYear, "5.5 5.4")
	r.vaccinate(covidShot, 60, 60+aYear)
	r.vaccinate(tetanusShot, 150)
	r.visit("AMB", checkUp, 0, aYear, 550)
	r.visit("EMER", sprain, 150)
	r.note(0, visitNote, words{
		"# How things are\nLDL cholesterol is down by almost half. The ankle has healed.\n\n# Plan\n- Keep taking rosuvastatin\n- Check again in a year",
		"# État actuel\nLe cholestérol LDL a baissé de près de moitié. La cheville est guérie.\n\n# Plan\n- Continuer la rosuvastatine\n- Contrôle dans un an",
	})
	r.letter(150, words{"Ankle X-ray report", "Rapport de radiographie de la cheville"}, words{"No fracture.", "Aucune fracture."})
}

func anemia(r *record) {
	r.noKnownAllergies(aYear)
	illness := words{"Low iron (anemia)", "Manque de fer (anémie)"}
	r.condition(245, ongoing, illness)
	r.condition(6*aYear, ongoing, words{"Migraine", "Migraine"})
	r.prescribe("active", words{"Ferrous fumarate 300 mg", "Fumarate ferreux 300 mg"},
		words{"Take 1 capsule every other day", "Prendre 1 capsule tous les 2 jours"}, illness, 0, 120, 240)
	r.results(hemoglobin, 60, "98 107 116 124 131")
	r.results(ferritin, 120, "6 17 28")
	r.vaccinate(fluShot, 30)
	r.visit("AMB", followUp, 120, 240)
	r.visit("VR", followUp, 0)
	r.note(0, visitNote, words{
		"# How things are\nMuch less tired. Hemoglobin is normal, but iron stores are still a little low.\n\n# Plan\n- Iron for 3 more months",
		"# État actuel\nBeaucoup moins de fatigue. L’hémoglobine est normale, mais les réserves de fer restent un peu basses.\n\n# Plan\n- Fer pendant encore 3 mois",
	})
}

func asthma(r *record) {
	illness := words{"Asthma", "Asthme"}
	r.allergy(2*aYear, "low", words{"Cats", "Chats"}, words{"Sneezing and wheezing", "Éternuements et respiration sifflante"})
	r.condition(550, ongoing, illness)
	r.prescribe("active", words{"Fluticasone inhaler 50 mcg", "Fluticasone en inhalateur 50 mcg"},
		words{"2 puffs morning and evening", "2 bouffées matin et soir"}, illness, 0, aYear)
	r.prescribe("active", words{"Salbutamol inhaler", "Salbutamol en inhalateur"},
		words{"2 puffs when short of breath", "2 bouffées en cas d’essoufflement"}, illness, 182)
	r.results(lungFunction, 182, "72 79 88 94")
	r.vaccinate(fluShot, 38, 38+aYear)
	r.vaccinate(measlesShot, 3*aYear)
	r.visit("AMB", followUp, -120, 0, 182, aYear)
	r.visit("EMER", words{"Wheezing", "Respiration sifflante"}, 550)
	r.note(0, words{"Asthma action plan", "Plan d’action pour l’asthme"}, words{
		"# Every day\n- Orange inhaler, morning and evening\n\n# When wheezing\n- Blue inhaler, 2 puffs\n- If it does not help, call 911",
		"# Chaque jour\n- Inhalateur orange, matin et soir\n\n# Si la respiration siffle\n- Inhalateur bleu, 2 bouffées\n- Si cela n’aide pas, composer le 911",
	})
}

func peanutAllergy(r *record) {
	earache := words{"Ear infection", "Otite"}
	r.allergy(3*aYear, "high", words{"Peanuts", "Arachides"}, words{"Hives and vomiting", "Urticaire et vomissements"})
	r.condition(4*aYear, ongoing, words{"Eczema", "Eczéma"})
	r.condition(300, 8, earache)
	r.prescribe("active", words{"Epinephrine auto-injector", "Auto-injecteur d’épinéphrine"},
		words{"For a serious reaction, inject into the thigh and call 911", "En cas de réaction grave, injecter dans la cuisse et composer le 911"},
		words{"Peanut allergy", "Allergie aux arachides"}, 0, aYear, 2*aYear)
	r.results(peanutIgE, aYear, "14.6 11.2 8.9")
	r.vaccinate(fluShot, 38)
	r.vaccinate(tetanusShot, 2*aYear)
	r.visit("AMB", checkUp, 0, aYear, 2*aYear)
	r.visit("AMB", earache, 300)
	r.letter(0, words{"Letter for school", "Lettre pour l’école"},
		words{"Must avoid peanuts and carry an auto-injector.", "Doit éviter les arachides et avoir un auto-injecteur sur soi."})
}
