<?xml version="1.0" encoding="UTF-8"?>
<!-- A toy of glucose and insulin around one meal, written for hybc. The numbers are made up. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="insulin_response" name="Glucose and insulin after a meal">
    <listOfCompartments>
      <compartment id="blood" size="5" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="gut" name="undigested sugar" compartment="blood" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="glucose" compartment="blood" initialConcentration="5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="insulin" compartment="blood" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="sensitivity" name="insulin sensitivity" value="0.2" constant="true"/>
      <parameter id="meal" value="40" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="digestion" reversible="false">
        <listOfReactants><speciesReference species="gut" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="glucose" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>gut</ci></apply></math>
          <listOfLocalParameters><localParameter id="k" value="1.5"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="release" name="release by the liver" reversible="false">
        <listOfProducts><speciesReference species="glucose" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>5</cn></math></kineticLaw>
      </reaction>
      <reaction id="uptake" reversible="false">
        <listOfReactants><speciesReference species="glucose" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfModifiers><modifierSpeciesReference species="insulin"/></listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>blood</ci><ci>sensitivity</ci><ci>insulin</ci><ci>glucose</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="secretion" name="net secretion" reversible="true">
        <listOfProducts><speciesReference species="insulin" stoichiometry="1" constant="true"/></listOfProducts>
        <listOfModifiers><modifierSpeciesReference species="glucose"/></listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><cn>4</cn><ci>blood</ci>
              <apply><minus/><apply><power/><apply><divide/><ci>glucose</ci><cn>5</cn></apply><cn>2</cn></apply><ci>insulin</ci></apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="lunch" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>1</cn></apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="gut">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>gut</ci><ci>meal</ci></apply></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
